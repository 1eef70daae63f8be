import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import * as tls from 'node:tls';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MiB } from '../../base/units.js';
import { pump } from '../../delivery/http/body.js';
import { BOUNDS, Clients } from '../../delivery/http/clients.js';
import { PublicServer } from '../../delivery/http/public-server.js';
import { listen, sendStatus } from '../../delivery/http/server.js';
import { createAuthority, issueCredentials } from '../../transfer-agent/credentials/credentials.js';
import { eventually } from './support.js';

const GET = (path, more = '') => `GET ${path} HTTP/1.1\r\nHost: x\r\n${more}\r\n`;
const statusesOf = (answer) => [...answer.matchAll(/HTTP\/1\.1 (\d+)/g)].map(([, status]) => Number(status));

/** Answers with the target, except that `/endless` never ends, `/large` is 100 KB and `/held` is left to the test. */
async function startServer({ limits = {}, certificate = undefined } = {}) {
  const [seen, responses, closed] = [[], [], []];
  const handle = (request, response) => {
    seen.push(request);
    responses.push(response);
    if (request.url === '/held') return;
    if (request.url === '/large') return sendStatus(response, 200, [], 'x'.repeat(100_000));
    response.on('close', () => closed.push(response.finished));
    if (request.url !== '/endless') return void setImmediate(() => sendStatus(response, 200, [], request.url));
    response.writeHead(200, ['Content-Length', `${2 ** 50}`]);
    void pump({ read: async () => Buffer.alloc(MiB), close() {} }, response);
  };
  const server = new PublicServer(
    handle,
    certificate ? 'https' : 'http',
    new Clients(undefined, { ...BOUNDS, ...limits }),
  );
  server.present(certificate);
  onTestFinished(() => server.close());
  return { server, seen, responses, closed, port: await listen(server.listener, '127.0.0.1', 0) };
}

function client(port, secure = false) {
  const options = { port, host: '127.0.0.1', noDelay: true, rejectUnauthorized: false };
  const socket = (secure ? tls.connect(options) : connect(options)).setEncoding('latin1').on('error', () => {});
  let text = '';
  socket.on('data', (chunk) => {
    text += chunk;
  });
  return { socket, all: new Promise((resolve) => socket.on('close', () => resolve(text))) };
}

/** Sends the pieces, closes its side, and gives all that came back. */
async function talk(port, ...pieces) {
  const { socket, all } = client(port);
  for (const piece of pieces) {
    socket.write(piece, 'latin1');
    await nextTurn();
  }
  socket.end();
  return all;
}

test('requests are answered in order, however they are cut into packets', async () => {
  const { port } = await startServer();
  const stream = `${GET('/1')}\r\n${GET('/2', 'Content-Length: 0\r\n')}${GET('/3')}`;
  const check = async (cuts) => {
    const ends = [0, ...cuts.sort((a, b) => a - b), stream.length];
    const answer = await talk(port, ...ends.slice(1).map((end, n) => stream.slice(ends[n], end)));
    expect(answer.match(/^\/.*/gm)).toEqual(['/1', '/2', '/3']);
  };
  await fc.assert(fc.asyncProperty(fc.array(fc.nat(stream.length)), check), { seed: 3, numRuns: 40 });
  expect(statusesOf(await talk(port, GET('/n').repeat(3000)))).toHaveLength(3000);
});

test.each([
  ['HTTP/1.0 with keep-alive', 'GET / HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n', [200, 200]],
  ['a target that is not ASCII', GET('/\xc3\xbc'), [400]],
  ['a GET with a body', GET('/', 'Content-Length: 5\r\n'), [413]],
  ['a chunked body', GET('/', 'Transfer-Encoding: chunked\r\n'), [413]],
  ['a POST with a body', 'POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 999\r\n\r\n', [200]],
  ['two lengths', GET('/', 'Content-Length: 0\r\nContent-Length: 5\r\n'), [400]],
  ['a signed length', GET('/', 'Content-Length: +0\r\n'), [400]],
  ['a space before the colon', GET('/', 'Content-Length : 5\r\n'), [400]],
  ['a folded line', GET('/', 'A: b\r\n c\r\n'), [400]],
  ['a bare carriage return', GET('/', 'A: b\rc\r\n'), [400]],
  ['bare line feeds', 'GET / HTTP/1.1\nHost: x\n\n', [400]],
  ['no host', 'GET / HTTP/1.1\r\n\r\n', [400]],
  ['two hosts', GET('/', 'Host: y\r\n'), [400, 200]],
  ['another protocol', 'PRI * HTTP/2.0\r\n\r\n', [400]],
  ['a head of 17 KiB', GET('/', `Cookie: ${'x'.repeat(17_408)}\r\n`), [431]],
])('after %s, a further request is answered only where that is safe', async (_, request, statuses) => {
  const { port } = await startServer();
  expect(statusesOf(await talk(port, request + GET('/next')))).toEqual(statuses);
});

test.each(['GET / HTTP/1.0\r\n\r\n', GET('/', 'Connection: close\r\n')])('%j ends its connection', async (request) => {
  const { socket, all } = client((await startServer()).port);
  socket.write(request);
  expect(statusesOf(await all)).toEqual([200]);
});

test('random bytes get an answer or a closed connection, and never stop the server', async () => {
  const { port } = await startServer();
  const fragment = fc.constantFrom('GET / HTTP/1.1\r\n', 'Host: x\r\n', '\r\n', 'Content-Length: ', GET('/'));
  const bytes = fc.uint8Array().map((array) => Buffer.from(array).toString('latin1'));
  const check = async (pieces) => {
    const answer = await talk(port, ...pieces);
    expect(statusesOf(answer).join(' ')).toMatch(/^(200 ?)*(400|413)?$/);
  };
  await fc.assert(fc.asyncProperty(fc.array(fc.oneof(fragment, bytes)), check), { seed: 3, numRuns: 300 });
  expect(statusesOf(await talk(port, GET('/')))).toEqual([200]);
});

test('over TLS too, HEAD has no body and a client may close its side first', async () => {
  const { port } = await startServer({ certificate: await issueCredentials(await createAuthority(), 'x') });
  const { socket, all } = client(port, true);
  socket.end(GET('/head').replace('GET', 'HEAD') + GET('/get'));
  const answer = await all;
  expect([statusesOf(answer), answer.match(/^\/.*/gm)]).toEqual([[200, 200], ['/get']]);
});

test('a closing server ends idle connections, and tells busy ones that this answer is the last', async () => {
  const { server, port } = await startServer();
  const [idle, busy] = [client(port), client(port)];
  await new Promise((resolve) => busy.socket.write('GET /late HT', resolve));
  for (let time = 0; time < 2; time++) {
    idle.socket.write(GET('/'));
    await once(idle.socket, 'data');
  }
  server.close();
  server.closeIdleConnections();
  await idle.all;
  busy.socket.write('TP/1.1\r\nHost: x\r\n\r\n');
  expect(await busy.all).toMatch(/Connection: close\r\n\r\n\/late\n$/);
});

test('pipelined requests wait, unparsed, for a download that outlasts the time for a head', async () => {
  const { port, seen, responses } = await startServer({ limits: { headSeconds: 1 } });
  const { socket, all } = client(port);
  socket.end(GET('/held') + GET('/next', `Cookie: ${'x'.repeat(3000)}\r\n`).repeat(50));
  await sleep(2500);
  expect(seen).toHaveLength(1);
  sendStatus(responses[0], 200, [], 'x'.repeat(MiB));
  expect(statusesOf(await all)).toEqual(Array(51).fill(200));
});

test('requests that Node.js answers by itself, mixed with large answers, never stop the server', async () => {
  const { port } = await startServer();
  const kinds = [GET('/'), GET('/large'), GET('/', 'Expect: other\r\n'), GET('/large', 'Expect: 100-continue\r\n')];
  const check = async (requests, cuts) => {
    const stream = requests.join('');
    const ends = [0, ...cuts.map((cut) => cut % (stream.length + 1)).sort((a, b) => a - b), stream.length];
    const answer = await talk(port, ...ends.slice(1).map((end, n) => stream.slice(ends[n], end)));
    expect(statusesOf(answer).filter((status) => status !== 100)).toHaveLength(requests.length);
  };
  const requests = fc.array(fc.constantFrom(...kinds, kinds[2]), { size: 'medium' });
  await fc.assert(fc.asyncProperty(requests, fc.array(fc.nat()), check), { seed: 3, numRuns: 30 });
});

describe('a client is cut off', () => {
  test('that drips its head, sits idle, or never finishes a handshake', async () => {
    const [reading, idling, secure] = await Promise.all([
      startServer({ limits: { headSeconds: 1 } }),
      startServer({ limits: { idleSeconds: 1 } }),
      startServer({ limits: { headSeconds: 1 }, certificate: await issueCredentials(await createAuthority(), 'x') }),
    ]);
    const [dripping, idle, mute] = [reading, idling, secure].map(({ port }) => client(port));
    dripping.socket.write('GET /');
    const drip = setInterval(() => dripping.socket.write('a'), 100);
    onTestFinished(() => clearInterval(drip));
    idle.socket.write(GET('/'));
    expect((await Promise.all([dripping.all, idle.all, mute.all])).map(statusesOf)).toEqual([[408], [200], []]);
  });

  test('that stops reading', async () => {
    const { port, closed } = await startServer({ limits: { stalledSeconds: 1 } });
    const { socket } = client(port);
    onTestFinished(() => void socket.destroy());
    socket.pause().write(GET('/endless'));
    await eventually(() => expect(closed).toEqual([false]));
  });
});
