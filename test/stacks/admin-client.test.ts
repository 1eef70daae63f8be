import { once } from 'node:events';
import { createServer } from 'node:https';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../delivery/admin-api/client.js';
import { createAuthority, issueCredentials, tlsServerOptions } from '../../transfer-agent/credentials/credentials.js';

/** A client of a stand-in node, which answers with `answer(request, body, response)`. */
async function clientOf(answer) {
  const credentials = await issueCredentials(await createAuthority(), 'operator');
  const server = createServer(tlsServerOptions(credentials), async (request, response) =>
    answer(request, `${gunzipSync(Buffer.concat(await request.toArray()))}`, response),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const node = connect({ host: '127.0.0.1', port: server.address().port }, credentials);
  onTestFinished(() => {
    node.close();
    server.close();
  });
  return node;
}

test('calls share a connection, and one that finds it closed is made again, whole', async () => {
  const [sockets, bodies] = [new Set(), []];
  let resets = 0;
  const node = await clientOf((request, body, response) => {
    sockets.add(request.socket);
    bodies.push(body);
    if (resets-- > 0) request.socket.destroy();
    else response.end('{}');
  });
  const put = () => node.putManifest({ serial: 1, objects: [{ path: 'a' }] });

  await put();
  await put();
  expect(sockets.size).toBe(1);
  resets = 1;
  await put();
  expect(bodies).toEqual(Array(4).fill('{"serial":1}\n{"path":"a"}\n'));
  // On a new connection, a reset is the node's own failure.
  resets = 5;
  await expect(put()).rejects.toThrow('socket hang up');
  expect(bodies).toHaveLength(6);
});

test.each([
  ['0.3', true, ['["a","old"]\n"b"\n']],
  ['0.2', false, ['["a","old"]\n"b"\n', '"a"\n"b"\n']],
])('a node of release %s cannot pass objects on, and is asked to send them', async (_, takesPairs, expected) => {
  const [bodies, progress] = [[], []];
  const node = await clientOf((request, body, response) => {
    if (request.url !== '/v1/send?host=far&port=7') return response.writeHead(404).end('No such route.');
    bodies.push(body);
    if (body.includes('[') && !takesPairs) return response.writeHead(400).end('Not a key.');
    return response.end('{"doneBytes":5}\n{"done":true}\n');
  });
  const objects = [
    { name: 'a', sizeBytes: 2, earlier: 'old' },
    { name: 'b', sizeBytes: 3 },
  ];
  await node.passOn(objects, { host: 'far', port: 7 }, (bytes) => progress.push(bytes), new AbortController().signal);
  expect([bodies, progress]).toEqual([expected, [5]]);
});
