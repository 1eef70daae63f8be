import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readBenchmark, readBestKnown } from '../../bench/solve/instances.js';
import { solveBip } from '../../placement/paper/bip.js';
import { ChainSearch } from '../../placement/paper/chain-search.js';
import { Incumbent } from '../../placement/paper/incumbent.js';
import { optimise } from '../../placement/paper/optimise.js';
import { costOf, toProblem } from '../../placement/paper/problem.js';
import { relax } from '../../placement/paper/relaxation.js';
import { findShortage } from '../../placement/paper/shortage.js';
import { solveInstance } from '../../placement/paper/solve.js';
import { loadHighs } from '../../placement/solve/highs/highs.js';
import { sharedPath } from '../support/files.js';

const whole = (min, max) => fc.integer({ min, max });
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const resources = (min, max) => fc.record({ cpu: whole(min, max), disk: whole(min, max) }, { requiredKeys: ['cpu'] });

/** Tight enough that capacities bind and some have no placement, with costs from tiny fractions to trillions. */
const instances = fc.constantFrom(1, 1, 0.37, 1e-7, 1e10).chain((unit) => {
  const money = (max) => whole(0, max).map((value) => value * unit);
  const server = fc.record({
    capacity: maybe(resources(8, 24)),
    unitCost: fc.record({ cpu: money(9), disk: money(9) }),
    fixedCost: maybe(money(60)),
  });
  const override = fc.record({ cost: maybe(money(50)), needs: maybe(resources(0, 12)) });
  const content = fc.record({
    needs: resources(2, 9),
    replicas: fc.constantFrom(1, 1, 1, 2),
    on: fc.dictionary(fc.constantFrom('j0', 'j1'), override),
  });
  const named = (prefix) => (list) => list.map((item, index) => ({ id: `${prefix}${index}`, ...item }));
  return fc.record({
    servers: fc.array(server, { minLength: 2, maxLength: 4 }).map(named('j')),
    contents: fc.array(content, { minLength: 3, maxLength: 6 }).map(named('k')),
  });
});

/** Tries every placement, straight from the instance. Also gives the least cost with each pair. */
function bruteForce({ servers, contents }, form) {
  const needsOf = (content, server) => ({ ...content.needs, ...content.on[server.id]?.needs });
  const fits = (server, held) =>
    Object.entries(server.capacity ?? {}).every(([name, limit]) => {
      const amounts = held.map((content) => needsOf(content, server)[name] ?? 0);
      return (form === 'total' ? amounts.reduce((a, b) => a + b, 0) : Math.max(...amounts)) <= limit;
    });
  const costOn = (content, server) =>
    content.on[server.id]?.cost ??
    Object.entries(needsOf(content, server)).reduce((sum, [name, amount]) => sum + amount * server.unitCost[name], 0);

  const held = servers.map(() => []);
  const bestWith = Array(servers.length * contents.length).fill(Infinity);
  function place(k, copies, firstServer) {
    if (k === contents.length) return 0;
    if (copies === contents[k].replicas) return place(k + 1, 0, 0);
    let best = Infinity;
    for (let j = firstServer; j < servers.length; j++) {
      const added = costOn(contents[k], servers[j]) + (held[j].length === 0 ? (servers[j].fixedCost ?? 0) : 0);
      held[j].push(contents[k]);
      spent.push(spent.at(-1) + added);
      const rest = fits(servers[j], held[j]) ? place(k, copies + 1, j + 1) : Infinity;
      bestWith[k * servers.length + j] = Math.min(bestWith[k * servers.length + j], spent.pop() + rest);
      held[j].pop();
      best = Math.min(best, added + rest);
    }
    return best;
  }
  const spent = [0];
  return { optimum: place(0, 0, 0), bestWith };
}

const digits = (cost) => Number(cost.toPrecision(9));
const forms = fc.constantFrom('total', 'total', 'total', 'per-content');

/** Checks every instance that is not refused for a plain shortage; those must have no placement. */
function forAll(numRuns, check) {
  const property = fc.asyncProperty(instances, forms, async (instance, form) => {
    const problem = toProblem(instance, form);
    const truth = bruteForce(instance, form);
    if (findShortage(instance, problem)) expect(truth.optimum).toBe(Infinity);
    else await check(problem, truth);
  });
  return fc.assert(property, { seed: 7, numRuns });
}

describe('against brute force', () => {
  test('the method proves the optimum, and no bound on the way is above it', () =>
    forAll(300, async (problem, { optimum }) => {
      const incumbent = new Incumbent(problem, ({ lowerBound }) =>
        expect(digits(lowerBound)).toBeLessThanOrEqual(digits(optimum)),
      );
      await optimise(problem, incumbent, Date.now() + 600_000);
      expect(digits(incumbent.standing.cost)).toBe(digits(optimum));
      expect(incumbent.isProven).toBe(true);
    }));

  test('no placement with a pair costs less than the bound and its regret', () =>
    forAll(200, (problem, { bestWith }) => {
      const { bound, regret } = relax(problem, new Incumbent(problem).upperBound, Infinity);
      for (const [pair, cost] of bestWith.entries())
        expect(bound + regret[pair]).toBeLessThanOrEqual(cost * (1 + 1e-9) + 1e-12);
    }));

  test('the integer program alone has the same optimum', () =>
    forAll(100, async (problem, { optimum }) => {
      const pairs = [...problem.cost.keys()].filter((pair) => problem.cost[pair] < Infinity);
      const bounds = [];
      const limits = { deadlineMs: Date.now() + 600_000, onPlacement() {}, onBound: (bound) => bounds.push(bound) };
      solveBip(await loadHighs(), problem, pairs, limits);
      expect(bounds.map(digits)).toEqual([digits(optimum)]);
    }));

  test('the chain search yields only feasible placements', () =>
    forAll(100, (problem) => {
      const search = new ChainSearch(problem, relax(problem, new Incumbent(problem).upperBound, Infinity));
      for (const placement of search.improvements(Infinity, 200, Infinity)) {
        expect(costOf(problem, placement)).toBeLessThan(Infinity);
      }
    }));
});

describe('public instances', () => {
  test.for(['gap/a05100', 'uflp/cap131.txt', 'sscflp/orlib-p03'])(
    '%s is solved to its optimum',
    async (name, context) => {
      const folder = sharedPath(context, 'benchmarks');
      const options = { method: 'bip', capacity: 'total', timeLimitSeconds: 300 };
      const { cost, lowerBound } = await solveInstance(readBenchmark(folder, name), options);
      expect(Math.abs(cost - readBestKnown(folder).get(name))).toBeLessThan(0.01);
      expect(lowerBound).toBe(cost);
    },
  );

  test('a chain search of fixed length comes within 1% on a hard one', (context) => {
    const folder = sharedPath(context, 'benchmarks');
    const problem = toProblem(readBenchmark(folder, 'gap/d10100'), 'total');
    const search = new ChainSearch(problem, relax(problem, new Incumbent(problem).upperBound, Infinity));
    const best = [...search.improvements(Infinity, 400, Infinity)].at(-1);
    expect(costOf(problem, best) / readBestKnown(folder).get('gap/d10100')).toBeLessThan(1.01);
  });
});
