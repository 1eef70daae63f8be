import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { packagePath } from '../../base/package.js';
import { toProblem } from '../../placement/paper/problem.js';
import { seededRandom } from '../../placement/paper/random.js';
import { CLI, edgeplan } from '../support/cli.js';
import { tempFolder } from '../support/files.js';

const folderWith = (instance) =>
  tempFolder({ 'in.json': typeof instance === 'string' ? instance : JSON.stringify(instance) });
const solve = (instance, ...flags) => edgeplan(['solve', 'in.json', ...flags], { cwd: folderWith(instance) });
const sized = (...sizes) => sizes.map((cpu, k) => ({ id: `k${k + 1}`, needs: { cpu } }));
const serversOf = (...capacities) =>
  capacities.map((cpu, j) => ({ id: `j${j + 1}`, capacity: { cpu }, unitCost: { cpu: j + 1 } }));

/** Costs fall as needs rise, which no solver proves optimal in hours at this size. */
function hardInstance() {
  const random = seededRandom(3);
  const servers = Array.from({ length: 20 }, (_, j) => ({ id: `j${j}`, capacity: { cpu: 450 } }));
  const offer = (cpu) => ({ cost: 111 - cpu + 20 * random(), needs: { cpu } });
  const on = () => Object.fromEntries(servers.map(({ id }) => [id, offer(Math.ceil(100 * random()))]));
  return { servers, contents: Array.from({ length: 200 }, (_, k) => ({ id: `k${k}`, on: on() })) };
}

test('prints the cost first, then each content', async () => {
  const { stdout } = await edgeplan(['solve', packagePath('examples/paper/table-1.json')]);
  expect(stdout).toMatch(/^Cost 550\.183, proven optimal\.\n\nContent +Servers\nk1 +j1\n/);
});

test('takes fixed costs, replicas and overrides', async () => {
  const instance = {
    servers: [{ id: 'a', fixedCost: 100 }, { id: 'b', fixedCost: 5, unitCost: { cpu: 2 } }, { id: 'constructor' }],
    contents: [
      { id: '__proto__', replicas: 2, needs: { cpu: 9 }, on: { b: { needs: { cpu: 3 } } } },
      { id: 'k', on: { constructor: { cost: 1 } } },
    ],
  };
  const { cost, lowerBound, placement } = JSON.parse((await solve(instance, '--json')).stdout);
  expect([cost, lowerBound]).toEqual([11, 11]);
  expect(Object.entries(placement)).toEqual([
    ['__proto__', ['b', 'constructor']],
    ['k', ['b']],
  ]);
});

test('finds a packing where the greedy method runs out of room', async () => {
  const instance = { servers: serversOf(0.6, 0.3), contents: sized(0.1, 0.2, 0.6) };
  const greedy = await solve(instance, '--method', 'greedy');
  expect([greedy.code, greedy.stderr]).toEqual([3, expect.stringContaining('try --method bip')]);
  expect(JSON.parse((await solve(instance, '--json')).stdout).placement).toEqual({
    k1: ['j2'],
    k2: ['j2'],
    k3: ['j1'],
  });
});

test.each([
  [{ servers: serversOf(5), contents: sized(6) }, '"k1" needs 1 server and fits on none'],
  [{ servers: serversOf(5), contents: [{ id: 'k', replicas: 2 ** 40 }] }, 'fits on only 1'],
  [{ servers: serversOf(5, 5), contents: sized(4, 4, 4) }, 'at least 12 of "cpu", and the servers can give them 10'],
  [{ servers: serversOf(5, 5), contents: sized(3, 3, 3) }, 'cannot be packed'],
])('exits 3 when there is no placement (%#)', async (instance, message) => {
  const { code, stderr } = await solve(instance);
  expect([code, stderr]).toEqual([3, expect.stringContaining(message)]);
});

test.each([
  ['{"servers": [', [], 'not valid JSON'],
  [{ servers: [{ id: 'j', capacity: { cpu: -1 } }], contents: [] }, [], 'servers[0].capacity.cpu'],
  [{ servers: [{ id: 'j', capcity: {} }], contents: [] }, [], 'capcity'],
  [{ servers: [{ id: 'j' }, { id: 'j' }], contents: [] }, [], '"j" is used twice'],
  [{ servers: [], contents: [{ id: 'k', on: { j9: {} } }] }, [], 'no server has the id "j9"'],
  ['{"servers":[{"id":"j","capacity":{"__proto__":1}}],"contents":[]}', [], 'rename it'],
  [{ servers: [], contents: [] }, ['--time-limit', 'soon'], 'number of seconds'],
])('exits 2 on bad input (%#)', async (instance, flags, message) => {
  const { code, stderr } = await solve(instance, ...flags);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test('warns of a resource that no content needs, and prints a cost without rounding noise', async () => {
  const servers = [{ id: 'j', capacity: { CPU: 1 }, unitCost: { disk: 0.1 } }];
  const { stdout, stderr } = await solve({ servers, contents: [{ id: 'k', needs: { cpu: 5, disk: 3 } }] }, '--json');
  expect(stderr).toMatch(/^warning: No content needs "CPU".* Did you mean "cpu"\?\n$/);
  expect(JSON.parse(stdout)).toMatchObject({ cost: 0.3, lowerBound: 0.3 });
});

test('refuses an instance past the size limit', () => {
  const many = Array.from({ length: 5000 }, (_, index) => ({ id: `${index}` }));
  expect(() => toProblem({ servers: many, contents: many }, 'total')).toThrow(/limit is 20,000,000/);
});

test('gives its best placement and a bound when the time is up', async () => {
  const instance = hardInstance();
  // With no limit on one dear server, there is a placement however little of the second this process gets.
  instance.servers.push({ id: 'spare' });
  for (const { on } of instance.contents) on.spare = { cost: 1000 };
  const { cost, lowerBound, placement } = JSON.parse((await solve(instance, '--json', '--time-limit', '1')).stdout);
  expect(Object.keys(placement)).toHaveLength(200);
  expect(lowerBound).toBeGreaterThan(0);
  expect(lowerBound).toBeLessThan(cost);
});

test('Ctrl-C ends a search that has a day left', async () => {
  const child = spawn(process.execPath, [CLI, 'solve', 'in.json', '--time-limit', '86400'], {
    cwd: folderWith(hardInstance()),
  });
  onTestFinished(() => child.kill('SIGKILL'));
  const exited = once(child, 'exit');
  await sleep(1000);
  child.kill('SIGINT');
  const [code, signal] = await exited;
  expect(signal ?? code).toBeOneOf(['SIGINT', 130]);
});
