/** A relaxation and a miniature as the flat tables of `../kernel/tables.ts`. */

import { range, sumOf } from '../../../base/numbers.js';
import { allowedMisses } from '../../model/latency.js';
import type { Counted } from '../../model/problem.js';
import { type Clients, HEATS } from './clients.js';
import type { RelaxedCohort } from './cohort-prices.js';
import { fleetCounts } from './fleet-offers.js';
import { NEVER, roundUp } from './kernel.js';
import type { Population } from './population.js';
import type { Relaxation } from './relaxation.js';

const floats = (length: number): Float32Array => new Float32Array(length);
const ints = (length: number): Int32Array => new Int32Array(length);
const floatsOf = <T>(values: ArrayLike<T>, numberOf: (value: T, at: number) => number): Float32Array =>
  Float32Array.from(values, numberOf);
const intsOf = <T>(values: ArrayLike<T>, numberOf: (value: T, at: number) => number | boolean): Int32Array =>
  Int32Array.from(values, (value, at) => Number(numberOf(value, at)));

/** The kernel takes places sixteen at a time. */
export function widthOf({ places }: Relaxation): number {
  return roundUp(places.length, 16);
}

/** One after another, each filled up to `width`. */
function joined(rows: readonly ArrayLike<number>[], width: number, filler = 0): Float32Array {
  const table = floats(rows.length * width).fill(filler);
  for (const [index, row] of rows.entries()) table.set(row, index * width);
  return table;
}

/** Where each list starts if they are joined, and where the last ends. */
function startsOf(lengths: ArrayLike<number>): Int32Array {
  const starts = ints(lengths.length + 1);
  for (let at = 0; at < lengths.length; at++) starts[at + 1] = starts[at] + lengths[at];
  return starts;
}

function routeTables({ relaxation, sentGiB, requests }: Population, sitesPayForSlowness: boolean) {
  const { problem, places, near, kinds, transferUsd } = relaxation;
  const { targets, targetSets, audiences } = problem;
  const width = widthOf(relaxation);
  const classes = kinds.length * HEATS;
  const counts = (count: Counted): Float32Array =>
    Float32Array.from(
      targetSets.flatMap((set) => targets.map((one, at) => Number(one.count === count && set.includes(at)))),
    );
  const fastShare = floats(targets.length * audiences.length * width);
  for (const target of sitesPayForSlowness ? targets.keys() : []) {
    for (const [audience, entries] of near.entries())
      for (const { entry, slow } of entries)
        fastShare[(target * audiences.length + audience) * width + entry] = 1 - slow[target][entry];
  }
  const nearIndex = ints(audiences.length * width).fill(-1);
  const nearPlaces = near.flatMap((entries, audience) => entries.map(({ entry }) => audience * width + entry));
  for (const [index, at] of nearPlaces.entries()) nearIndex[at] = index;
  const smallRoomGiB = floats(width);
  for (const { place, roomGiB } of relaxation.smallDisks) smallRoomGiB[place] = Math.max(roomGiB, 1e-6);
  const rowTable = (): Float32Array => floats(sentGiB.length * width);
  const nearTable = (): Float32Array => floats(Math.max(0, ...near.map(({ length }) => length)) * width);
  return {
    rows: sentGiB.length,
    rowAudience: intsOf(sentGiB, (_, row) => Math.floor(row / classes)),
    rowTargetSet: intsOf(sentGiB, (_, row) => kinds[Math.floor((row % classes) / HEATS)].targetSet),
    rowGiB: Float32Array.from(sentGiB),
    rowRequests: Float32Array.from(requests),
    targets: targets.length,
    hasByteTarget: Number(targets.some(({ count }) => count === 'bytes')),
    /** At `targetSet * targets + target`: 1 where the set has the target, and that is what it counts. */
    countsBytes: counts('bytes'),
    countsRequests: counts('requests'),
    allowedMisses: floatsOf(targets, allowedMisses),
    usualMisses: floatsOf(targets, (target) => allowedMisses(target) + 0.01 * target.total || 1),
    nearCount: sumOf(near, ({ length }) => length),
    nearStart: startsOf(near.map(({ length }) => length)),
    nearEntry: intsOf(near.flat(), ({ entry }) => entry),
    /** By audience, then entry: an index of `nearEntry`, or -1. */
    nearIndex,
    /** By target, near entry and holder. */
    slowShare: joined(
      targets.flatMap((_, target) => near.flat().map(({ slow }) => slow[target])),
      width,
    ),
    /** By target, audience and entry: how much of the target's price is added to the entry's fee. */
    fastShare,
    /** By entry, then holder. */
    transferTo: joined(
      range(places.length).map((entry) => transferUsd.map((row) => Math.min(NEVER, row[entry]))),
      width,
    ),
    readUsd: joined([relaxation.readUsd], width),
    hasSmallDisks: Number(relaxation.smallDisks.length > 0),
    smallRoomGiB,
    sendUsd: floats(width),
    /** With the price of sending: by entry, then holder, and the other way round. */
    linkUsd: floats(places.length * width),
    linkFromUsd: floats(places.length * width),
    nearByteUsd: nearTable(),
    nearRequestUsd: nearTable(),
    /** By row, then place: the fees as objects pay them, the prices that follow, and what each holder answered. */
    byteFee: rowTable(),
    requestFee: rowTable(),
    perGiB: rowTable(),
    hitPerGiB: rowTable(),
    perRequest: rowTable(),
    answeredGiB: rowTable(),
    hitGiB: rowTable(),
    answeredRequests: rowTable(),
  };
}

/** Each cohort has two cases, of which the second is used only where it has an `atHome`. */
function caseTables(relaxation: Relaxation) {
  const width = widthOf(relaxation);
  const cases = relaxation.cohorts.flatMap((cohort) => [cohort, cohort.atHome ?? cohort]);
  const table = (rowOf: (cohort: RelaxedCohort) => ArrayLike<number>, filler = 0): Float32Array =>
    joined(cases.map(rowOf), width, filler);
  return {
    provider: Int32Array.from(relaxation.provider),
    casePerGiB: table(({ usdPerGiB }) => usdPerGiB.map((usd) => (usd < Infinity ? usd : 0))),
    caseBarred: table(({ usdPerGiB }) => usdPerGiB.map((usd) => (usd < Infinity ? 0 : NEVER)), NEVER),
    casePerObject: table(({ usdPerObject }) => usdPerObject),
    caseRoomWeight: table(({ roomWeight }) => roomWeight),
    caseFirstCopy: table(({ firstCopyUsdPerGiB }) => firstCopyUsdPerGiB ?? []),
    caseHasFirstCopy: intsOf(cases, ({ firstCopyUsdPerGiB }) => firstCopyUsdPerGiB !== undefined),
    caseOrigin: intsOf(cases, ({ origin, firstCopyUsdPerGiB }) => (firstCopyUsdPerGiB ? (origin ?? -1) : -1)),
    caseReplicas: intsOf(cases, ({ replicas }) => replicas),
    caseIsDistinct: intsOf(cases, ({ distinctProviders }) => distinctProviders),
    casePinned: table(({ pinned, usdPerGiB }) => usdPerGiB.map((_, place) => Number(pinned.includes(place)))),
    casePinStart: startsOf(cases.map(({ pinned }) => pinned.length)),
    casePins: Int32Array.from(cases.flatMap(({ pinned }) => pinned)),
  };
}

/** After the miniature's items there is room for one more, which `raise` works on. `putItem` fills them. */
function itemTables({ relaxation, items, clientCount, clientCounts, copyClasses }: Population) {
  const width = widthOf(relaxation);
  const mostClients = roundUp(relaxation.problem.audiences.length + 1, 4);
  const classCount = relaxation.problem.policies.length * HEATS;
  const [count, clients] = [items.count + 1, clientCount + mostClients];
  const byClient = (): Float32Array => floats(mostClients);
  return {
    items: items.count,
    clientCount,
    mostClients,
    copyClasses: classCount,
    classIsUsed: floatsOf(range(classCount), (index) => Number(copyClasses.includes(index))),
    itemStart: startsOf([...clientCounts, 0]),
    itemCase: ints(count),
    itemCases: ints(count),
    itemGiB: floats(count),
    itemObjects: floats(count),
    itemCopyClass: ints(count),
    itemCopyShare: floats(count),
    cheaperCase: ints(count),
    clientRow: ints(clients),
    clientGiB: floats(clients),
    clientRequests: floats(clients),
    /** Of the loaded item, by client and then holder; by holder; and by client. */
    serviceUsd: floats(mostClients * width),
    copyUsd: floats(width),
    netUsd: floats(width),
    open: ints(width + 2),
    leastUsd: byClient(),
    offerUsd: byClient(),
    bestOfferUsd: byClient(),
    ownPremium: byClient(),
    ownStepSize: byClient(),
    ownVelocity: byClient(),
    ownMean: byClient(),
    /** By case: the last item's premiums, in multiples of their step sizes. */
    lastPremium: floats(2 * mostClients),
    lastClients: ints(2),
  };
}

function siteTables(relaxation: Relaxation) {
  const { problem, places, sites, allowances, allGiB } = relaxation;
  const width = widthOf(relaxation);
  const audienceWidth = roundUp(problem.audiences.length, 4);
  const pools = sites.flatMap(({ pools, beyondGiB }, site) => pools.map((pool) => ({ ...pool, site, beyondGiB })));
  const pieces = pools.flatMap((pool) => pool.pieces);
  const fleets = sites.map((site) =>
    site.fleets.flatMap((offer) => fleetCounts(offer, allGiB).map((count) => ({ ...offer, count }))),
  );
  const barredFrom = ({ audiences, beyondGiB }: (typeof pools)[0]): Float32Array => {
    const barred = floats(audienceWidth).fill(NEVER);
    for (const audience of audiences) if (beyondGiB[audience] < Infinity) barred[audience] = 0;
    return barred;
  };
  return {
    sites: sites.length,
    audienceWidth,
    sitePlace: intsOf(sites, ({ place }) => place),
    siteRegion: intsOf(sites, ({ place }) => places[place].region),
    siteOverheadUsd: floatsOf(sites, ({ overheadUsd }) => overheadUsd),
    egressGiB: joined([problem.audiences.map(({ egressGiB }) => egressGiB)], audienceWidth),
    beyondGiB: joined(
      sites.map(({ beyondGiB }) => beyondGiB.map((sentGiB) => (sentGiB < Infinity ? sentGiB : 0))),
      audienceWidth,
    ),
    sitePoolStart: startsOf(sites.map((site) => site.pools.length)),
    poolSite: intsOf(pools, ({ site }) => site),
    poolSharers: floatsOf(pools, ({ sharers }) => sharers),
    poolBarred: joined(pools.map(barredFrom), audienceWidth),
    poolAllowanceStart: startsOf(pools.map((pool) => pool.allowances.length)),
    poolAllowances: Int32Array.from(pools.flatMap((pool) => pool.allowances)),
    poolPieceStart: startsOf(pools.map((pool) => pool.pieces.length)),
    pieceFixedUsd: floatsOf(pieces, ({ fixedUsd }) => fixedUsd),
    pieceUnitUsd: floatsOf(pieces, ({ unitUsd }) => unitUsd),
    siteFleetStart: startsOf(fleets.map(({ length }) => length)),
    fleetUsd: floatsOf(fleets.flat(), ({ count, usd }) => count * usd),
    fleetSendableGiB: floatsOf(fleets.flat(), ({ count, sendableGiB }) => Math.min(allGiB, count * sendableGiB)),
    fleetIncludedGiB: floatsOf(fleets.flat(), ({ count, includedGiB }) => count * includedGiB),
    fleetRoomGiB: floatsOf(fleets.flat(), ({ roomGiB }) => roomGiB),
    allowances: allowances.length,
    allowanceOf: relaxation.allowanceOf,
    overageUsd: floatsOf(allowances, ({ usd }) => usd),
    fixedGiB: floatsOf(allowances, ({ fixedGiB }) => fixedGiB),
    /** By place, then audience. */
    entryUsd: floats(places.length * audienceWidth),
    openUsd: floats(width),
    poolUsd: floats(pools.length * audienceWidth),
    audienceOfferUsd: floats(audienceWidth),
    cheapestPool: floats(audienceWidth),
    bestPiece: ints(pools.length),
    bestFleet: ints(sites.length),
    /** What this step's solution does: by audience and then entry, by place, and by allowance. */
    entered: floats(problem.audiences.length * width),
    takenGiB: floats(width),
    givenGiB: floats(width),
    takenRoomGiB: floats(width),
    givenRoomGiB: floats(width),
    allowanceExcessGiB: floats(allowances.length),
  };
}

export function kernelTables(population: Population, sitesPayForSlowness: boolean) {
  const { relaxation } = population;
  const { problem, places, sites } = relaxation;
  const width = widthOf(relaxation);
  return {
    width,
    places: places.length,
    audiences: problem.audiences.length,
    zeros: floats(width),
    scratch: floats(2 * width),
    banned: floats(problem.audiences.length * width),
    closed: floats(width),
    required: floats(width),
    mixedEntry: floats(problem.audiences.length * sites.length),
    mixedOpen: floats(sites.length),
    mixedTiersUsd: floats(sites.length),
    mixedStoredGiB: floats(places.length),
    ...routeTables(population, sitesPayForSlowness),
    ...caseTables(relaxation),
    ...itemTables(population),
    ...siteTables(relaxation),
  };
}

export type KernelTables = ReturnType<typeof kernelTables>;

/** Writes one of a population's items as the kernel's item number `slot`. */
export function putItem(tables: KernelTables, slot: number, population: Population, item: number): Clients {
  const { items } = population;
  const clients = population.clientsOf(item);
  const first = tables.itemStart[slot];
  tables.itemStart[slot + 1] = first + clients.count;
  tables.itemCase[slot] = 2 * items.cohort[item];
  tables.itemCases[slot] = population.relaxation.cohorts[items.cohort[item]].atHome ? 2 : 1;
  tables.itemGiB[slot] = items.sizeGiB[item];
  tables.itemObjects[slot] = items.objects[item];
  tables.itemCopyClass[slot] = population.copyClass[item];
  tables.itemCopyShare[slot] = population.copyShare[item];
  for (let client = 0; client < clients.count; client++) {
    tables.clientRow[first + client] = clients.row[client];
    tables.clientGiB[first + client] = clients.sentGiB[client];
    tables.clientRequests[first + client] = clients.requests[client];
  }
  return clients;
}
