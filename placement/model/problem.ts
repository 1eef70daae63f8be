/** The optimisation problem as plain data, so that it can go to a worker, and the shape of an answer to it. */

import type { Config } from '../config/schema.js';
import type { ObjectRoutes } from '../plan/packed-placement.js';
import type { DnsService, NetworkTier, RegionPrices, TierDescription } from '../providers/common/provider.js';
import type { DnsPrices } from '../tariff/price-list.js';
import type { Rate, VmType } from '../tariff/rate.js';
import type { Items } from './items.js';

/** Stands for the origin where a site's id would. */
export const ORIGIN = 'origin';

/** A VM type as a plan may count on it: `sustainedMbps` is no more than its disk gives. */
export interface SizedVmType extends VmType {
  /** How fast one VM takes in a copy. */
  copyMbps?: number;
  /** The most that it may have to copy into a bucket. Default: no limit. */
  mostFilledGiB?: number;
  /** A site that needs more takes a larger type. Default: no limit. */
  mostVms?: number;
}

/** What the origin charges for reading objects of one storage class, apart from their transfer. */
export interface OriginClass {
  /** Empty for the usual class. */
  name: string;
  get?: Rate;
  retrieval?: Rate;
  /** The GETs that serving a GiB takes, beyond one for each request. */
  getsPerGiB: number;
}

/**
 * One way to run a site: a region on a network tier. An origin that serves is an option too, one for each storage class.
 * It is in every layout and holds every object of its class for nothing, but it is no entry and no relay.
 */
export interface SiteOption {
  id: string;
  /** An index of `Problem.regions`. */
  region: number;
  tier: NetworkTier;
  tierDescription: TierDescription;
  prices: Omit<RegionPrices, 'vmTypes'> & { vmTypes: SizedVmType[] };
  /** Present where this is the origin. */
  origin?: OriginClass;
  /** By audience. */
  egress: Rate[];
  /** By region; undefined to itself. */
  transfer: (Rate | undefined)[];
  /** From one of its VMs to another. */
  withinSite: Rate;
  /** Each VM's, with a domain. */
  healthCheck?: Rate;
}

export interface Region {
  id: string;
  isOrigin?: boolean;
  /** The options that a new plan may use. None where the region is here only because the previous plan has it. */
  options: number[];
  /** To each region. */
  rttMs: Float64Array;
  /** What the origin is charged for a GiB sent here; undefined where no provider bills it. */
  fromOrigin?: Rate;
  /** Where DNS picks the entries: the regions that, if they are sites too, are listed in its place, so that it is not checked. */
  hiddenBy: number[];
  /** How the previous plan runs it. */
  deployed?: { option: number; vmType: string; vmCount: number; storedGiB: number; volumeGiB: number };
}

export interface Audience {
  id: string;
  country: string;
  /** Its part of the spread demand. */
  share: number;
  requests: number;
  /** Overhead included. */
  egressGiB: number;
  /** To each region: the mean over its people. */
  rttMs: Float64Array;
  /** Present where they live far apart. By region: each centre's round trip, and the most that one differs from the mean. */
  centres?: { shares: number[]; rttMs: number[][]; offMs: Float64Array };
  /** Where DNS picks the entries, by region: the site of lowest rank is the entry, whatever the plan would prefer. */
  dnsRank?: Int32Array;
}

/** What a latency target counts. Bytes are in GiB. */
export type Counted = 'requests' | 'bytes';

export interface LatencyTarget {
  /** The rule's pattern; undefined for the target over all requests. */
  match?: string;
  maxMs: number;
  coverage: number;
  count: Counted;
  /** How much it counts. */
  total: number;
}

/** What the rules demand of the objects that match the same rules, and have the same storage class at the origin. */
export interface Policy {
  /** The rules' patterns. */
  matches: string[];
  /** By region: 1 where a copy may be. */
  allowed: Uint8Array;
  pinned: number[];
  replicas: number;
  distinctProviders: boolean;
  /** An index of `Problem.targetSets`. */
  targetSet: number;
  /** An index of `Problem.originClasses`. */
  originClass: number;
}

/** Objects with the same policy, and the same holders in the previous plan. */
export interface Cohort {
  policy: number;
  /** Regions, and the origin if it serves. */
  previous: number[];
  /** Whether the previous plan leaves them without a holder. */
  isNew: boolean;
}

export interface Problem {
  /** In the order of their ids, then the origin's. */
  regions: Region[];
  /** In the order of their regions. */
  options: SiteOption[];
  audiences: Audience[];
  /** Audiences that DNS cannot tell apart, so that they share an entry. Each is in exactly one group. */
  entryGroups: number[][];
  targets: LatencyTarget[];
  /** Each combination of targets that some policy's requests count toward. */
  targetSets: number[][];
  policies: Policy[];
  cohorts: Cohort[];
  /** The GiB that they send include the overhead. */
  objects: Items;
  overhead: Config['overhead'];
  availability: Config['availability'];
  keeps: Config['keepDeployed'];
  peakToMean: number;
  horizonMonths: number;
  vm: Config['vm'];
  dns?: { provider: DnsService['name']; prices: DnsPrices; queries: number };
  originClasses: OriginClass[];
  /** By audience: its entry's region in the previous plan, or -1. */
  previousEntry: number[];
  /** How the previous plan routes each object's misses, if any does not go to the nearest holder. */
  previousRoutes?: ObjectRoutes;
  /** With `cheapest`, the plan chooses the route of each object's misses. */
  routing: Config['routing'];
  /** Machines that every plan pays for. */
  committed: { id: string; hour: Rate }[];
}

export interface Layout {
  /** Options, rising, each in a region of its own. A site is an index of this list. */
  sites: number[];
  /** By audience: a site. */
  entry: number[];
}

export interface Placement {
  /** Sets of sites, each rising. */
  sets: number[][];
  /**
   * By set, then entry: the route that its misses take, as an index of `Topology.routes`. Default: to the nearest holder.
   * Two sets may have the same sites and differ only in this.
   */
  routes?: (number[] | undefined)[];
  /** By item: the set that holds it. */
  setOf: Uint32Array;
}

export interface Design {
  layout: Layout;
  placement: Placement;
}

/** Whether copies in these regions, given as the options that run them, obey a policy. */
export function obeys(policy: Policy, holders: readonly SiteOption[]): boolean {
  return (
    holders.length >= policy.replicas &&
    holders.every(({ region }) => policy.allowed[region] === 1) &&
    policy.pinned.every((pin) => holders.some(({ region }) => region === pin)) &&
    (!policy.distinctProviders || holders.some(({ prices }) => prices.provider !== holders[0].prices.provider))
  );
}

/** The regions that can be sites of a new plan: they are allowed, and may hold some object. The origin is not one. */
export function candidateRegions({ regions, policies }: Problem): number[] {
  return [...regions.keys()].filter(
    (region) => !regions[region].isOrigin && policies.some(({ allowed }) => allowed[region]),
  );
}

/** These options and the origin's, rising. */
export function withOrigin({ regions }: Problem, options: Iterable<number>): number[] {
  const ofOrigin = regions.flatMap((region) => (region.isOrigin ? region.options : []));
  return [...new Set([...options, ...ofOrigin])].sort((a, b) => a - b);
}

/** Whether the DNS service gives each audience its nearest site, whatever the plan would prefer. */
export function entriesAreForced({ audiences }: Problem): boolean {
  return audiences[0]?.dnsRank !== undefined;
}

/** A part of the choices: the options that may be sites, rising, and by audience, those that may be its entry. */
export interface Scope {
  options: number[];
  entries: number[][];
}
