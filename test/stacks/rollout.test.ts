import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { utimesSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stopNode } from '../../stacks/provider/handlers/node-process.js';
import { writeFiles } from '../support/files.js';
import { startNetwork } from './support/nodes.js';
import { download, expectServed, killAll, processesUnder } from './support/project.js';

const TIMEOUT = { timeout: 300_000 };
const content = { one: randomBytes(200_000), two: randomBytes(3000), three: randomBytes(10) };

const stopAt = (marker) => (text) => {
  if (marker.test(text)) throw new Error('stopped by the test');
};

test('stopped just before any step, a rollout leaves every object served everywhere', TIMEOUT, async () => {
  const { nodes, rollOut, intact, objectsOn } = await startNetwork(content);
  const before = { one: 'a', two: 'b', three: 'ab' };
  const after = { one: 'c', two: 'a', three: 'c' };
  await rollOut(before);
  const urls = [nodes.door.url, nodes.a.url, nodes.b.url];

  for (const marker of [/Reaching/, /Checking/, /Verifying/, /Switching/, /Dropping/]) {
    await expect(rollOut(after, stopAt(marker))).rejects.toThrow('stopped by the test');
    await expectServed(urls, content);
  }
  // The state still has the first rollout, so going back to its plan must not pass for no change.
  expect(await intact(before)).toBe(false);

  await rollOut(after);
  expect(await intact(after)).toBe(true);
  expect([await objectsOn('a'), await objectsOn('c')]).toEqual([1, 2]);
  // Site b awaits deletion, and clients with an old DNS answer still reach it: through a further rollout too.
  await expectServed([...urls, nodes.c.url], content);
  await rollOut({ one: 'a', two: 'c', three: 'a' });
  await expectServed([...urls, nodes.c.url], content);
});

test('a new copy comes from the cheapest source that has it and answers', TIMEOUT, async () => {
  const { nodes, rollOut } = await startNetwork(content);
  await rollOut({ one: 'ab', two: 'a' });
  const said = await rollOut({ one: 'abc', two: 'ac', three: 'c' });
  expect(said.split('\n').filter((line) => line.startsWith('Copying'))).toEqual([
    expect.stringMatching(/195.3 KiB.* from b to c/),
    expect.stringMatching(/10 B.* from the origin to c/),
    expect.stringMatching(/2.9 KiB.* from a to c/),
  ]);

  // A planned site that is down stops the rollout; one that is being removed does not.
  await stopNode(nodes.c.folder, 0);
  await expect(rollOut({ one: 'c', two: 'a' }, undefined, 1)).rejects.toThrow('c was not ready within 1 s');
  const without = await rollOut({ one: 'a', two: 'a', three: 'b' });
  expect(without).toMatch(/Going on without the old site.*from the origin to b/s);
  await expectServed([nodes.door.url], content);
});

test('changes at the origin are rolled out, and one made during the copy is not served', TIMEOUT, async () => {
  const { origin, nodes, rollOut, intact, objectsOn } = await startNetwork(content);
  const placement = { one: 'a', two: 'a', three: 'b' };
  await rollOut(placement);
  const lastModified = async () => Date.parse((await fetch(`${nodes.a.url}/two`)).headers.get('last-modified'));
  const modifiedMs = await lastModified();

  utimesSync(join(origin, 'one'), 1e9, 1e9);
  expect(await intact(placement)).toBe(true);
  const two = randomBytes(content.two.length);
  writeFiles(origin, { two });
  utimesSync(join(origin, 'two'), 1e9, 1e9);
  expect(await intact(placement)).toBe(false);

  await rollOut({ one: 'b', two: 'a' });
  await expectServed([nodes.a.url, nodes.b.url], { one: content.one, two });
  expect(await lastModified()).toBeGreaterThan(modifiedMs);
  expect((await download(nodes.door.url, 'three')).status).toBe(404);
  expect([await objectsOn('a'), await objectsOn('b')]).toEqual([1, 1]);

  // A file that changes between its hash and its copy must not be served under the first one's validator.
  const rewrite = (text) => /Copying/.test(text) && writeFiles(origin, { three: randomBytes(10) });
  await expect(rollOut({ one: 'b', three: 'a' }, rewrite)).rejects.toThrow(
    /^1 copy could not be made[^\\\n]* "three": it changed after it was hashed\.\n/,
  );
  await expectServed([nodes.door.url], { one: content.one, two });

  // Of an edited file, the origin sends the changed block to one site, and that site sends it to the other.
  const large = randomBytes(8 * 2 ** 20);
  writeFiles(origin, { large });
  await rollOut({ large: 'ab' });
  large[5_000_000] ^= 1;
  writeFiles(origin, { large });
  const links = await Promise.all(['a', 'b'].map((site) => meterAgent(nodes[site])));
  expect(await rollOut({ large: 'ab' }, undefined, 30, { relays: { b: 'a' } })).toMatch(/origin to a.*from a to b/s);
  await expectServed([nodes.a.url, nodes.b.url], { large });
  for (const { bytes } of links) expect(bytes).toSatisfy((sent) => sent > 2 ** 16 && sent < large.length / 20);
});

test(
  'a chain of sites is filled in one round, and keeps to its routes when one dies or a file changes',
  TIMEOUT,
  async () => {
    const files = {
      ...content,
      large: randomBytes(3 * 2 ** 20),
      next: randomBytes(2 * 2 ** 20),
      bad: randomBytes(2000),
    };
    const { origin, nodes, rollOut, objectsOn, startAgain } = await startNetwork(files);
    const chain = (paths, onStatus) =>
      rollOut(Object.fromEntries(paths.map((path) => [path, 'abc'])), onStatus, 30, { relays: { b: 'a', c: 'b' } });
    const routesIn = (said) => [...said.matchAll(/^Copying .*\) from (.*)$/gm)].map(([, route]) => route);
    const priced = ['the origin to a', 'a to b', 'b to c'];
    const served = { one: files.one, large: files.large };

    const first = await chain(['one', 'large']);
    expect(routesIn(first)).toEqual(priced);
    expect(first.match(/Verifying/g)).toHaveLength(1);
    await expectServed([nodes.c.url], served);

    // The middle site dies with its transfers under way: its receiver is cut off after the first bytes.
    const port = nodes.b.agentPort;
    await meterAgent(nodes.b, (bytes) => bytes > 2 ** 20 && killAll(processesUnder(nodes.b.folder)));
    await expect(chain(['one', 'large', 'next'])).rejects.toThrow('Run `up` again');
    await expectServed([nodes.a.url, nodes.c.url], served);
    expect([await objectsOn('a'), await objectsOn('c')]).toEqual([3, 2]);
    nodes.b.agentPort = port;
    await startAgain('b');
    expect(routesIn(await chain(['one', 'large', 'next']))).toEqual(priced.slice(1));
    await expectServed([nodes.c.url], { next: files.next });

    // A file that never arrives must not keep the others from the last site, or have a sound route given up.
    const said = [];
    const spoil = (text) => said.push(text) && /Copying/.test(text) && writeFiles(origin, { bad: randomBytes(2000) });
    await expect(chain(['one', 'large', 'next', 'bad', 'two'], spoil)).rejects.toThrow('changed after it was hashed');
    expect(said.filter((text) => /from [ab] to . failed/.test(text))).toEqual([]);
    expect([await objectsOn('a'), await objectsOn('b'), await objectsOn('c')]).toEqual([4, 4, 4]);
  },
);

/** Puts a relay that counts bytes in front of a node's agent. It passes no UDP, so the agent falls back on TCP. */
async function meterAgent(node, onBytes = () => {}) {
  const [link, port] = [{ bytes: 0 }, node.agentPort];
  const relay = createServer((near) => {
    const far = connect(port, node.host).on('error', () => near.destroy());
    near
      .on('error', () => far.destroy())
      .pipe(far)
      .pipe(near);
    near.on('data', ({ length }) => {
      link.bytes += length;
      onBytes(link.bytes);
    });
  });
  await once(relay.listen(0, node.host), 'listening');
  onTestFinished(() => void relay.close());
  node.agentPort = relay.address().port;
  return link;
}
