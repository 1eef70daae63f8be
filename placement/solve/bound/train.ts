/** Searches for the multipliers that give the highest bound, on a miniature for the catalog. The kernel takes the steps. */

import { range } from '../../../base/numbers.js';
import type { Clients } from './clients.js';
import { type DualPoint, firstPoint, type Guess } from './dual-point.js';
import { type KernelCalls, NEVER, roundUp, startKernel } from './kernel.js';
import { type KernelTables, kernelTables, putItem } from './kernel-tables.js';
import type { Population } from './population.js';
import type { Multipliers } from './route-prices.js';
import type { Decisions, SiteMultipliers } from './site-problem.js';

/** The rate falls to the last as this power of the steps that are left. */
const SLOWING = 2.5;
const LAST_RATE = 0.0015;
/** In a branch, the steps of what its decisions touch are this many times as long. */
const CHANGED_STEP = 2;
/** The square of a slope to expect at first. */
const FIRST_POWER = 0.1;
/** The premiums come last, so that the others stand in the same places for any miniature. */
const FAMILIES = [
  'byte',
  'request',
  'miss',
  'copy',
  'hit',
  'audiencePremium',
  'port',
  'room',
  'allowance',
  'premium',
] as const;

type FamilyName = (typeof FAMILIES)[number];

/** The mean of the relaxation's last solutions, which comes close to the optimum of its linear program. */
export interface Mixture {
  /** At `audience * sites + site`. */
  entry: Float32Array;
  /** By site: how often it is open, and the fixed part of its egress tiers. */
  open: Float32Array;
  tiersUsd: Float32Array;
  /** By place. */
  storedGiB: Float32Array;
}

export interface Trained {
  /** The bound, were the miniature the catalog. */
  usd: number;
  decisions: Decisions;
  mixture: Mixture;
  missUsd: number[];
  /** By place. */
  portUsd: Float64Array;
  roomUsd: Float64Array;
  /** The multipliers, to go on from. Any that are left off the end start anew. */
  values: Float32Array;
}

export interface Run {
  steps: number;
  firstRate: number;
  from?: Pick<Trained, 'values' | 'decisions'>;
  decisions: Decisions;
}

/** All families in one list, with room for the search's own figures. */
function valueTables(point: DualPoint, width: number) {
  const starts = {} as Record<`${FamilyName}At`, number>;
  let valueCount = 0;
  for (const name of FAMILIES) {
    starts[`${name}At`] = valueCount;
    valueCount += roundUp(point[name].values.length, width);
  }
  const column = (): Float32Array => new Float32Array(valueCount);
  const [values, stepSize, least, most] = [column(), column(), column(), column().fill(NEVER)];
  for (const name of FAMILIES) {
    const [family, at] = [point[name], starts[`${name}At`]];
    values.set(family.values, at);
    stepSize.set(family.stepSize, at);
    least.fill(family.least, at, at + family.values.length);
    if (family.most) most.set(family.most, at);
  }
  const working = { slopes: column(), mean: column(), velocity: column(), power: column() };
  return { ...starts, valueCount, values, stepSize, least, most, ...working, ...point.usual };
}

export class Trainer {
  private readonly point: DualPoint;
  private readonly calls: KernelCalls;
  private readonly tables: KernelTables & ReturnType<typeof valueTables>;
  private readonly firstValues: Float32Array;
  private readonly firstStepSizes: Float32Array;

  constructor(
    readonly population: Population,
    guess: Guess,
  ) {
    this.point = firstPoint(population, guess);
    const ofProblem = kernelTables(population, guess.outlook !== 'objects');
    const kernel = startKernel({ ...ofProblem, ...valueTables(this.point, ofProblem.width) });
    this.calls = kernel.calls;
    this.tables = kernel.tables;
    this.firstValues = this.tables.values.slice();
    this.firstStepSizes = this.tables.stepSize.slice();
    for (let item = 0; item < population.items.count; item++) putItem(this.tables, item, population, item);
  }

  /** Steps at a falling rate, and stops at the mean of the last steps. Earlier runs have no effect on it. */
  run({ steps, firstRate, from, decisions }: Run): Trained {
    const { calls, tables } = this;
    const { values, mean, mixedEntry, mixedOpen, mixedTiersUsd, mixedStoredGiB } = tables;
    this.moveTo(from?.values ?? [], decisions);
    this.setStepSizes(decisions, from?.decisions ?? decisions);
    mean.set(values);
    tables.power.fill(FIRST_POWER);
    for (const table of [tables.velocity, tables.cheaperCase, mixedEntry, mixedOpen, mixedTiersUsd, mixedStoredGiB])
      table.fill(0);
    const mixed = Math.ceil(steps / 2);
    for (let step = 0; step < steps; step++) {
      calls.evaluate(step >= steps - mixed ? 1 / mixed : 0, step);
      calls.step(LAST_RATE + (firstRate - LAST_RATE) * (1 - step / steps) ** SLOWING, Math.min(1, 20 / steps));
    }
    values.set(mean);
    return {
      usd: calls.evaluate(0, -1) + this.population.relaxation.constantUsd,
      decisions,
      mixture: {
        entry: mixedEntry.slice(),
        open: mixedOpen.slice(),
        tiersUsd: mixedTiersUsd.slice(),
        storedGiB: mixedStoredGiB.slice(),
      },
      missUsd: [...this.valuesOf('miss')],
      portUsd: this.valuesOf('port'),
      roomUsd: this.valuesOf('room'),
      values: values.slice(),
    };
  }

  /** A node with only the multipliers that hold for any miniature. */
  withoutPremiums<Node extends Trained>(node: Node): Node {
    return { ...node, values: node.values.slice(0, this.tables.premiumAt) };
  }

  /** Returns a node's multipliers, and makes them the ones at which `offers` works. */
  standAt({ values, decisions }: Trained): { multipliers: Multipliers; siteMultipliers: SiteMultipliers } {
    const { tables } = this;
    const { allowanceOf } = this.population.relaxation;
    this.moveTo(values, decisions);
    this.calls.priceRoutes(true);
    tables.lastClients.fill(0);
    const [portUsd, roomUsd, allowanceUsd] = [this.valuesOf('port'), this.valuesOf('room'), this.valuesOf('allowance')];
    const multipliers = {
      byte: this.narrowed(tables.byteFee),
      request: this.narrowed(tables.requestFee),
      miss: this.valuesOf('miss'),
      copy: this.narrowed(this.valuesOf('copy')).map((usd, at) =>
        decisions.opened[at % tables.places] < 0 ? NEVER : usd,
      ),
      hit: this.narrowed(this.valuesOf('hit')),
      send: portUsd.map((usd, place) => usd + (allowanceUsd[allowanceOf[place]] ?? 0)),
      room: roomUsd,
    };
    const premium = this.valuesOf('audiencePremium');
    return { multipliers, siteMultipliers: { premium, portUsd, roomUsd, allowanceUsd, ...decisions } };
  }

  /** Makes an item of any population the one that `offers` speaks of. */
  take(population: Population, item: number): Clients {
    const clients = putItem(this.tables, this.tables.items, population, item);
    population.stepSizes(item, clients, this.tables.ownStepSize);
    return clients;
  }

  /** Good offers for the item's clients in one case. They need prove no more than `enoughUsd`. */
  offers(itemCase: number, steps: number, toleranceUsd: number, enoughUsd: number): Float32Array {
    this.calls.raise(itemCase, steps, toleranceUsd, enoughUsd);
    return this.tables.bestOfferUsd;
  }

  /** An audience that has lost entries needs long steps, which would only unsettle the others. */
  private setStepSizes({ banned }: Decisions, before: Decisions): void {
    const { stepSize, places, audiences, width, rows, byteAt, requestAt, missAt, targets, audiencePremiumAt } =
      this.tables;
    const lengthen = (first: number, count: number): void => {
      for (let at = first; at < first + count; at++) stepSize[at] *= CHANGED_STEP;
    };
    stepSize.set(this.firstStepSizes);
    const changed = range(audiences).filter((audience) =>
      range(places).some((place) => banned[audience * places + place] !== before.banned[audience * places + place]),
    );
    const fees = (rows / audiences) * width;
    for (const audience of changed) {
      lengthen(byteAt + audience * fees, fees);
      lengthen(requestAt + audience * fees, fees);
      lengthen(audiencePremiumAt + audience, 1);
    }
    if (changed.length > 0) lengthen(missAt, targets);
  }

  private moveTo(values: ArrayLike<number>, { banned, opened }: Decisions): void {
    const { tables } = this;
    const { width, places } = tables;
    tables.values.set(this.firstValues);
    tables.values.set(values);
    tables.banned.fill(1);
    for (let audience = 0; audience < tables.audiences; audience++)
      tables.banned.set(banned.subarray(audience * places, (audience + 1) * places), audience * width);
    tables.closed.set(opened.map((state) => Number(state < 0)));
    tables.required.set(opened.map((state) => Number(state > 0)));
  }

  /** The bound holds only within each family's range, which rounding to 32 bits may have left. */
  private valuesOf(name: FamilyName): Float64Array {
    const { values, least, most } = this.point[name];
    const first = this.tables[`${name}At`];
    return values.map((_, at) => Math.max(least, Math.min(most?.[at] ?? Infinity, this.tables.values[first + at])));
  }

  /** From rows of the kernel's width to rows with one figure a place. */
  private narrowed(table: Float32Array | Float64Array): Float64Array {
    const { width, places } = this.tables;
    const narrow = new Float64Array((table.length / width) * places);
    for (let row = 0; row * width < table.length; row++)
      narrow.set(table.subarray(row * width, row * width + places), row * places);
    return narrow;
  }
}
