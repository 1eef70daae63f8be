import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { stopNode } from '../../stacks/provider/handlers/node-process.js';
import { writeFiles } from '../support/files.js';
import { startNetwork } from './support/nodes.js';
import { download, expectServed, until } from './support/project.js';

const TIMEOUT = { timeout: 300_000 };
const content = { one: randomBytes(200_000), two: randomBytes(3000), three: randomBytes(10), four: randomBytes(99) };
const copiesIn = (said) => said.match(/(?<=^Copying .* from ).*/gm).map((line) => line.replace(/ at \S+/g, ''));

test('publishing goes on without a dead site, which catches up before it serves again', TIMEOUT, async () => {
  const { origin, nodes, rollOut, startAgain, objectsOn, intact } = await startNetwork(content);
  await rollOut({ one: 'ac', two: 'bc', three: 'c' });
  await stopNode(nodes.c.folder, 0);

  // `two` is taken down, `one` changes, and `four` is new and planned only for the dead site.
  const changed = { one: randomBytes(5000), four: content.four };
  writeFiles(origin, changed);
  const placement = { one: 'abc', three: 'c', four: 'c' };
  await expect(rollOut(placement, undefined, 1)).rejects.toThrow(/c was not ready.*--skip-unreachable.*`machines`/);
  const said = await rollOut(placement, undefined, 30, { skipUnreachable: true });
  expect(said).toMatch(/Going on without c.*Other sites keep 1 object.*No site that answers has 1 object/s);
  await expectServed([nodes.a.url, nodes.b.url], changed);
  expect((await download(nodes.a.url, 'two')).status).toBe(404);

  await startAgain('c');
  expect((await download(nodes.c.url, 'two')).status).toBe(404);
  await expectServed([nodes.c.url, nodes.a.url], { ...changed, three: content.three });
  await until(async () => (await objectsOn('c')) === 3, 'c has its own copies');

  expect(await intact(placement)).toBe(false);
  expect(await rollOut(placement)).not.toContain('Copying');
  expect([await objectsOn('a'), await objectsOn('b')]).toEqual([1, 1]);
});

test('a node that starts while all the others are away catches up once one is back', TIMEOUT, async () => {
  const { nodes, rollOut, startAgain } = await startNetwork(content);
  await rollOut({ one: 'ac', two: 'ac' });
  await stopNode(nodes.c.folder, 0);
  await rollOut({ one: 'ac' }, undefined, 30, { skipUnreachable: true });
  await stopNode(nodes.a.folder, 0);
  await startAgain('c');
  expect((await download(nodes.c.url, 'two')).status).toBe(200);
  await startAgain('a');
  await until(async () => (await download(nodes.c.url, 'two')).status === 404, 'c has the takedown');
});

test('each node of a disk site is filled from a sibling, verified and pruned', TIMEOUT, async () => {
  const { nodes, rollOut, objectsOn, intact } = await startNetwork(content, { a2: 'a', a3: 'a' });
  const first = await rollOut({ one: 'a', two: 'a', three: 'b' }, undefined, 30, { without: 'a3' });
  expect(copiesIn(first).sort()).toEqual(['a to a', 'the origin to a', 'the origin to b']);
  expect([await objectsOn('a'), await objectsOn('a2')]).toEqual([2, 2]);

  // A new VM takes the place of the first, and the other gives up an object.
  const placement = { one: 'a', two: 'b', three: 'b' };
  expect(copiesIn(await rollOut(placement, undefined, 30, { without: 'a' })).sort()).toEqual(['a to a', 'a to b']);
  expect([await objectsOn('a2'), await objectsOn('a3')]).toEqual([1, 1]);
  expect(await intact(placement)).toBe(true);
  await expectServed([nodes.a3.url, nodes.b.url], { one: content.one, two: content.two });
});

test('a site that was dropped while it was away serves nothing, until it is put back', TIMEOUT, async () => {
  const { nodes, rollOut, startAgain } = await startNetwork(content);
  await rollOut({ one: 'ac', two: 'ac' });
  await stopNode(nodes.c.folder, 0);
  await rollOut({ one: 'a' });
  await startAgain('c');
  expect((await download(nodes.c.url, 'two')).status).toBe(503);

  // It remembers, even where nobody is there to tell it again.
  await Promise.all([stopNode(nodes.a.folder, 0), stopNode(nodes.c.folder, 0)]);
  await startAgain('c');
  expect((await download(nodes.c.url, 'two')).status).toBe(503);
  expect((await fetch(`http://127.0.0.1:${nodes.c.healthPort}/healthz`)).status).toBe(503);

  await startAgain('a');
  expect(await rollOut({ one: 'ac' })).not.toContain('Copying');
  await expectServed([nodes.c.url], { one: content.one });
});
