/** The limits of a public port, over both protocols. Clients of other addresses come from 127.0.0.2 and up. */
import { once } from 'node:events';
import { constants } from 'node:http2';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import * as tls from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { KiB } from '../../base/units.js';
import { AddressLimits } from '../../delivery/http/address-limits.js';
import { pump } from '../../delivery/http/body.js';
import { BOUNDS, Clients } from '../../delivery/http/clients.js';
import { PublicServer } from '../../delivery/http/public-server.js';
import { listen, sendStatus } from '../../delivery/http/server.js';
import { createAuthority, issueCredentials } from '../../transfer-agent/credentials/credentials.js';
import { A, eventually, get, getOn, noise, session, testRig } from './support.js';

const certificate = await issueCredentials(await createAuthority(), 'x');
const CHUNK = Buffer.alloc(512 * KiB);
const GET = (path) => `GET ${path} HTTP/1.1\r\nHost: x\r\n\r\n`;

/** `/endless` never ends, `/cut` is cut after its first bytes, and `/wait` is never answered. */
async function startServer(bounds = {}, limits = {}) {
  const [begun, closed, refusals] = [[], [], []];
  const clients = new Clients((limit) => refusals.push(limit), { ...BOUNDS, ...bounds });
  clients.addresses.configure(limits);
  const handle = ({ url }, response) => {
    begun.push(url);
    response.on('close', () => closed.push([url, response.finished]));
    if (url === '/wait') return;
    if (url !== '/endless' && url !== '/cut') return sendStatus(response, 200);
    response.writeHead(200, ['Content-Length', `${2 ** 50}`, 'TE', 'trailers']);
    if (url === '/cut') response.write(Buffer.from('start'), () => response.destroy());
    else void pump({ read: async () => CHUNK, close() {} }, response);
  };
  const server = new PublicServer(handle, 'https', clients);
  server.present(certificate);
  onTestFinished(() => server.close());
  const port = await listen(server.listener, '127.0.0.1', 0);
  return { server, port, url: `https://127.0.0.1:${port}`, begun, closed, refusals };
}

const closing = (emitter) => new Promise((resolve) => emitter.on('error', () => {}).on('close', resolve));
const start = (connection, path) => connection.request({ ':path': path }).on('error', () => {});

function http1(port) {
  const socket = tls.connect({ host: '127.0.0.1', port, rejectUnauthorized: false }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  return socket;
}

test('a client that pipelines without end has one request open, and the rest is left in the network', async () => {
  const { url, port, server, begun } = await startServer();
  const [parsed, socket] = [[], http1(port)];
  server.listener.on('request', (incoming) => parsed.push(incoming.socket));
  socket.write(GET('/wait').repeat(200_000));
  await eventually(() => expect(begun).toEqual(['/wait']));
  for (let n = 0; n < 20; n++) expect((await getOn(session(url), '/')).status).toBe(200);
  expect(parsed).toHaveLength(1);
  expect(parsed[0].bytesRead).toBeLessThan(512 * KiB);
});

test('a crowded process allows fewer streams, until it has room again', async () => {
  const { url } = await startServer({ requests: 40 });
  const [idle, busy] = [session(url), session(url)];
  await getOn(idle, '/');
  for (let n = 0; n < 21; n++) start(busy, '/wait');
  const allowed = (connection, count) =>
    eventually(() => expect(connection.remoteSettings.maxConcurrentStreams).toBe(count));
  await Promise.all([allowed(idle, 8), allowed(busy, 8)]);
  await allowed(session(url), 8);
  busy.destroy();
  await allowed(idle, 100);
});

test('an address that ignores its 429s is disconnected', async () => {
  const { port } = await startServer({}, { requestsPerSecond: 1, exempt: [] });
  const socket = http1(port);
  socket.write(GET('/').repeat(50_000));
  await closing(socket.resume());
  expect(socket.bytesRead).toBeLessThan(5000 * 200);
});

test('HTTP/2 states its limits, refuses a large head and a body, and resets only the stream that is cut', async () => {
  const { url, begun, closed } = await startServer();
  const connection = session(url);
  const [settings] = await once(connection, 'remoteSettings');
  expect(settings).toMatchObject({ maxConcurrentStreams: 100, maxHeaderListSize: 16 * KiB });
  await expect(getOn(connection, '/large', { headers: { cookie: 'x'.repeat(17 * KiB) } })).rejects.toThrow();
  const upload = connection.request({ ':path': '/body', 'content-length': 5 }, { endStream: false });
  expect((await once(upload, 'response'))[0][':status']).toBe(413);
  await expect(getOn(connection, '/cut')).rejects.toThrow('NGHTTP2_INTERNAL_ERROR');
  expect((await getOn(connection, '/', { method: 'HEAD' })).body).toHaveLength(0);
  expect((await getOn(connection, '/')).status).toBe(200);
  expect(begun).toEqual(['/cut', '/', '/']);
  await eventually(() => expect(closed.map(([, finished]) => finished)).toEqual([false, true, true]));
});

test('an HTTP/2 client is cut off that asks nothing, sits idle, or stops reading one stream', async () => {
  const [silent, idling, stalling] = await Promise.all([
    startServer({ headSeconds: 1 }),
    startServer({ idleSeconds: 1 }),
    startServer({ stalledSeconds: 1 }),
  ]);
  const [mute, idle, stalled] = [silent, idling, stalling].map(({ url }) => session(url));
  const ended = Promise.all([mute, idle].map(closing));
  await getOn(idle, '/');
  start(stalled, '/endless');
  await eventually(() => expect(stalling.closed).toEqual([['/endless', false]]));
  expect((await getOn(stalled, '/')).status).toBe(200);
  await ended;
});

test('a client that cancels one download after another is served, until it is asked to reconnect', async () => {
  const connection = session((await startServer()).url);
  let cancelled = 0;
  for (; !connection.closed && cancelled < 1000; cancelled++) {
    const download = connection.request({ ':path': '/endless' });
    await once(download, 'response');
    download.resume().close(constants.NGHTTP2_CANCEL);
    await closing(download);
    // The answer to a second ping comes after whatever the cancellation led to.
    for (const _ of [1, 2]) await new Promise((resolve) => (connection.closed ? resolve() : connection.ping(resolve)));
  }
  expect(cancelled).toBe(400);
});

test('a closing server lets HTTP/2 streams go on, and takes no new one', async () => {
  const { server, url, begun, closed } = await startServer();
  const connection = session(url);
  const download = start(connection, '/endless');
  await once(download, 'response');
  server.close();
  await once(connection, 'goaway');
  for (let bytes = 0; bytes < 512 * KiB; bytes += download.read()?.length ?? 0) await once(download, 'readable');
  expect(() => start(connection, '/')).toThrow('GOAWAY');
  expect([begun, closed]).toEqual([['/endless'], []]);
});

test('a full process drops the connection that holds the most, and answers the newcomer', async () => {
  const { url, begun, refusals } = await startServer({ requests: 10, crowdedStreams: 100 });
  const [greedy, modest] = [session(url), session(url)];
  for (let n = 0; n < 10; n++) start(n < 8 ? greedy : modest, '/wait');
  await eventually(() => expect(begun).toHaveLength(10));
  const dropped = closing(greedy);
  expect((await getOn(session(url), '/')).status).toBe(200);
  await dropped;
  expect([modest.destroyed, refusals]).toEqual([false, ['process']]);
});

test('a process that is full of clients with one request each answers 503, and then takes no connection', async () => {
  const { url, port, begun } = await startServer({ requests: 2, connections: 3 });
  for (let n = 0; n < 2; n++) http1(port).write(GET('/wait'));
  await eventually(() => expect(begun).toHaveLength(2));
  expect((await getOn(session(url), '/')).status).toBe(503);
  await expect(get(url, '/', { rejectUnauthorized: false })).rejects.toThrow();
});

test("an address's streams count against it, and are given back", async () => {
  const { url, begun } = await startServer({}, { connections: 3, exempt: [] });
  const connection = session(url);
  const waiting = [1, 2, 3].map(() => start(connection, '/wait'));
  await eventually(() => expect(begun).toHaveLength(3));
  expect(await getOn(connection, '/')).toMatchObject({ status: 429, headers: { 'retry-after': '1' } });
  waiting[0].close(constants.NGHTTP2_CANCEL);
  await eventually(async () => expect((await getOn(connection, '/')).status).toBe(200));
});

test('the rate allows a burst and then refills, an IPv6 client is its /64, and exempt networks have no limit', () => {
  const limits = new AddressLimits();
  limits.configure({ requestsPerSecond: 5, exempt: ['192.0.2.0/24', '2001:db8:ff::1'] });
  const allowed = (address) =>
    Array.from({ length: 50 }).filter(() => limits.allows(limits.usageOf(address), 'requests')).length;
  expect(['198.51.100.1', '::ffff:198.51.100.1', '198.51.100.2'].map(allowed)).toEqual([10, 0, 10]);
  expect(['2001:db8::1', '2001:db8::2:0:0:2', '2001:db8:0:1::1'].map(allowed)).toEqual([10, 0, 10]);
  expect(['192.0.2.9', '::ffff:192.0.2.9', '2001:db8:ff::1'].map(allowed)).toEqual([50, 50, 50]);
  limits.tick();
  expect(allowed('198.51.100.1')).toBe(5);
});

test('a site takes its limits from the manifest, applies them to each address alone, and counts refusals', async () => {
  const rig = await testRig([A]);
  const site = rig.site(A);
  const objects = { a: { content: noise(10), holders: [A] } };
  await rig.deploy(objects, { serving: { limits: { connections: 2 } } });
  const from = (localAddress) => connect({ host: '127.0.0.1', port: site.ports.httpPort, localAddress });
  const held = [from('127.0.0.2'), from('127.0.0.2')];
  await Promise.all(held.map((socket) => once(socket, 'connect')));
  expect(await text(from('127.0.0.2'))).toBe('');
  expect((await get(site.url, '/a', { localAddress: '127.0.0.3' })).status).toBe(200);
  expect((await site.control.status()).counters.refusals).toEqual({ address: 1 });
  for (const socket of held) socket.destroy();
  await eventually(async () => expect((await get(site.url, '/a', { localAddress: '127.0.0.2' })).status).toBe(200));

  await rig.deploy(objects, { serving: { limits: { requestsPerSecond: 2 } } });
  const answers = await text(from('127.0.0.4').end(GET('/a').repeat(20)));
  expect(
    answers
      .match(/HTTP\/1\.1 \d+/g)
      .map((line) => line.slice(-3))
      .join(),
  ).toMatch(/^(200,){3,}(429,?){10,}$/);
});
