/** Every total that the paper prints, to three decimals, and each of the errata in docs/paper.md. */
import { describe, expect, test } from 'vitest';
import { packagePath } from '../../base/package.js';
import { readInstance } from '../../placement/paper/instance.js';
import { costOf, toProblem } from '../../placement/paper/problem.js';
import { solveInstance } from '../../placement/paper/solve.js';

const table = (number) => readInstance(packagePath('examples', 'paper', `table-${number}.json`));
const solve = (instance, options = {}) =>
  solveInstance(instance, { method: 'bip', capacity: 'total', timeLimitSeconds: 120, ...options });
const serversOf = ({ placement }) => Object.values(placement).join(' ');

/** `servers` is like "j1 j3,j4": a word a content. */
function price(instance, servers) {
  const pairs = servers.split(' ').flatMap((word, k) => word.split(',').map((id) => k * 4 + Number(id[1]) - 1));
  return costOf(toProblem(instance, 'per-content'), Int32Array.from(pairs)).toFixed(3);
}

describe.each([
  ['bip', 'total'],
  ['bip', 'per-content'],
  ['greedy', 'total'],
  ['greedy', 'per-content'],
])('%s with %s capacity', (method, capacity) => {
  test.each([
    [1, '550.183', 'j1 j4 j4 j1'],
    [4, '379.493', 'j1 j4 j4 j4 j4'],
    [5, '621.150', 'j4 j4 j4 j4 j4 j4'],
    [6, '884.974', 'j4 j4 j4 j4 j4 j4 j4'],
  ])('reaches the optimum of Table %i, %s', async (number, cost, servers) => {
    const result = await solve(await table(number), { method, capacity });
    expect(result.cost.toFixed(3)).toBe(cost);
    expect(result.lowerBound).toBe(result.cost);
    expect(serversOf(result)).toBe(servers);
  });
});

test.each([
  [4, 'j2 j1 j3 j1 j4', '397.510'],
  [5, 'j3 j2 j4 j1 j2 j3', '676.444'],
  [6, 'j1 j3 j4 j2 j3 j1 j4', '928.467'],
  [1, 'j4 j4 j4 j4', '550.214'],
  [1, 'j3 j3 j3 j3', '619.183'],
  [1, 'j3,j4 j3,j4 j3,j4 j3,j4', '1169.397'],
  [1, 'j2,j4 j2,j4 j2,j4 j2,j4', '1189.916'],
])('the contents of Table %i on %s cost %s', async (number, servers, cost) => {
  expect(price(await table(number), servers)).toBe(cost);
});

describe('errata', () => {
  test.each([
    [4, '394.520'],
    [5, '639.150'],
    [6, '895.474'],
  ])('with CPU and storage as the text has them, Table %i would be %s', async (number, cost) => {
    const instance = await table(number);
    for (const { needs } of instance.contents) [needs.cpuHours, needs.storageMB] = [needs.storageMB, needs.cpuHours];
    const result = await solve(instance);
    expect(result.cost.toFixed(3)).toBe(cost);
    expect(serversOf(result)).toMatch(/^(j4 ?)+$/);
  });

  test('the last row of Table 3 costs 550.212', async () => {
    expect(price(await table(1), 'j1 j1 j1 j1')).toBe('550.212');
  });

  test('with k6 on j4, the unoptimised total of Table 5 would be another', async () => {
    expect(price(await table(5), 'j3 j2 j4 j1 j2 j4')).toBe('662.452');
  });

  test("the paper's constraints let a server be overfilled", async () => {
    const { servers, contents } = await table(6);
    const copies = Array.from({ length: 15 }, (_, k) => ({ ...contents[6], id: `k${k}` }));
    const cpuOnJ4 = (result) => 70 * serversOf(result).match(/j4/g).length;
    expect(cpuOnJ4(await solve({ servers, contents: copies }, { capacity: 'per-content' }))).toBe(1050);
    expect(cpuOnJ4(await solve({ servers, contents: copies }))).toBe(980);
  });
});
