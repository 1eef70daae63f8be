/** Splits the plans in two where the relaxation mixes entries that no plan could mix, or opens a part of a site. */

import { leastBy, range, sum } from '../../../base/numbers.js';
import { hasDiskSites } from '../../model/disks.js';
import { countedOf, slowShare } from '../../model/latency.js';
import type { Relaxation } from './relaxation.js';
import type { Decisions } from './site-problem.js';
import type { Trained } from './train.js';

/** Of the price of an audience's slow requests, about this much is gained by deciding whether they are slow. */
const LATENCY_GAIN = 0.25;
/** A site that is ruled out has a neighbour that is all but as good, so a split by site gains this share of its cost. */
const SITE_GAIN = 0.1;
const LEAST_MIX = 0.1;
/** A split that promises less than this share of the bound is not worth its time. */
const LEAST_GAIN = 5e-4;

interface Split {
  audience: number;
  /** By place: the entries of one side. */
  side: boolean[];
  gainUsd: number;
}

/** By place: the share of an audience that enters there. */
function sharesOf({ sites, places }: Relaxation, { mixture }: Trained, audience: number): Float64Array {
  const shares = new Float64Array(places.length);
  for (const [site, { place }] of sites.entries()) shares[place] += mixture.entry[audience * sites.length + site];
  const total = sum(shares) || 1;
  return shares.map((share) => share / total);
}

function mixOf(shares: Float64Array, side: boolean[]): number {
  const [inside, outside] = [true, false].map((wanted) => sum(shares.filter((_, place) => side[place] === wanted)));
  return Math.min(inside, outside) >= LEAST_MIX ? Math.min(inside, outside) : 0;
}

function splitsOf(relaxation: Relaxation, node: Trained): Split[] {
  const { problem, places, sites } = relaxation;
  const { open, tiersUsd } = node.mixture;
  const shares = range(problem.audiences.length).map((audience) => sharesOf(relaxation, node, audience));
  const byLatency = problem.audiences.flatMap((one, audience) =>
    problem.targets.map((target, index) => {
      const side = places.map(({ region }) => slowShare(one, region, 0, target.maxMs) <= 0.5);
      const slowUsd = node.missUsd[index] * Math.min(countedOf(one, target), target.total);
      return { audience, side, gainUsd: LATENCY_GAIN * slowUsd * mixOf(shares[audience], side) };
    }),
  );
  const bySite = sites.flatMap(({ place, fleets }, site) => {
    if (open[site] < LEAST_MIX || open[site] > 1 - LEAST_MIX) return [];
    const side = places.map((_, other) => other === place);
    const weightOf = (audience: number): number =>
      mixOf(shares[audience], side) * (problem.audiences[audience].egressGiB + 1e-9);
    const audience = leastBy(shares.keys(), (one) => -weightOf(one));
    if (audience === undefined || weightOf(audience) === 0) return [];
    return { audience, side, gainUsd: (1 - open[site]) * (tiersUsd[site] + open[site] * fleets[0].usd) };
  });
  const hasLatencySplit = byLatency.some(({ gainUsd }) => gainUsd > LEAST_GAIN * node.usd);
  return hasLatencySplit
    ? [...byLatency, ...bySite.map((split) => ({ ...split, gainUsd: SITE_GAIN * split.gainUsd }))]
    : bySite;
}

/** The place that is most worth deciding: the one with most of its cost at stake in being partly open. */
function placeToDecide(
  { problem, sites, places, allGiB }: Relaxation,
  node: Trained,
): { place: number; gainUsd: number } {
  const { open, entry } = node.mixture;
  const { roomUsd, portUsd } = node;
  const { opened } = node.decisions;
  const gains = places.map(() => 0);
  const hasDisks = hasDiskSites(problem);
  sites.forEach(({ place, fleets }, site) => {
    const mix = Math.min(open[site], 1 - open[site]);
    if (opened[place] !== 0 || mix < LEAST_MIX / 2 || !hasDisks) return;
    const { usd, leastVms, roomGiB, sendableGiB } = fleets[0];
    const isEntry = problem.audiences.some((_, audience) => entry[audience * sites.length + site] > 0);
    const earnedUsd = roomUsd[place] * roomGiB + (isEntry ? portUsd[place] * Math.min(allGiB, sendableGiB) : 0);
    gains[place] = mix * Math.max(usd * leastVms, earnedUsd);
  });
  const place = leastBy(gains.keys(), (one) => -gains[one]) as number;
  return { place, gainUsd: gains[place] };
}

function withOpened({ places }: Relaxation, { banned, opened }: Decisions, place: number, isOpen: boolean): Decisions {
  const next = { banned: banned.slice(), opened: opened.slice() };
  // A region has at most one site, so opening a place closes its other places.
  const closed = range(places.length).filter((other) =>
    isOpen ? other !== place && places[other].region === places[place].region : other === place,
  );
  for (const other of closed) {
    next.opened[other] = -1;
    for (let at = other; at < banned.length; at += places.length) next.banned[at] = 1;
  }
  if (isOpen) next.opened[place] = 1;
  return next;
}

/** Whether each audience still has an entry. A branch in which one has none holds no plan. */
function hasEntries({ problem, places, sites }: Relaxation, { banned }: Decisions): boolean {
  return problem.audiences.every((_, audience) =>
    sites.some(({ place, beyondGiB }) => !banned[audience * places.length + place] && beyondGiB[audience] < Infinity),
  );
}

/** An origin that serves is in every plan, and is no entry. */
export function firstDecisions({ problem, places }: Relaxation): Decisions {
  const opened = Int8Array.from(places, ({ region }) => Number(problem.regions[region].isOrigin === true));
  const banned = new Uint8Array(problem.audiences.length * places.length).map((_, at) => opened[at % places.length]);
  return { banned, opened };
}

/** What each of two branches decides; between them they allow every plan that the node does. */
export function branchesOf(relaxation: Relaxation, node: Trained): Decisions[] | undefined {
  const { banned, opened } = node.decisions;
  const split = leastBy(splitsOf(relaxation, node), ({ gainUsd }) => -gainUsd);
  const { place, gainUsd } = placeToDecide(relaxation, node);
  if (Math.max(gainUsd, split?.gainUsd ?? 0) <= LEAST_GAIN * node.usd) return undefined;
  const branches = [true, false].map((choice) => {
    if (!split || gainUsd >= split.gainUsd) return withOpened(relaxation, { banned, opened }, place, choice);
    const next = banned.slice();
    for (const [other, side] of split.side.entries())
      if (side === choice) next[split.audience * split.side.length + other] = 1;
    return { banned: next, opened };
  });
  return branches.filter((decisions) => hasEntries(relaxation, decisions));
}
