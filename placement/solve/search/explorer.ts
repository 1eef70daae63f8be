/** Keeps the best layouts found, and searches on from the seeds that it is given. */

import type { Highs } from 'highs';
import { hasDiskSites } from '../../model/disks.js';
import { miniature } from '../../model/miniature.js';
import type { Layout, Problem } from '../../model/problem.js';
import { entriesAreForced } from '../../model/problem.js';
import { type Assessment, Assessor } from './assess.js';
import { choiceOf, entriesOf, nearestEntries } from './entries.js';
import { firstLayout } from './first-layout.js';
import type { Guide } from './guide.js';
import { emptyGuide } from './guide.js';
import { LayoutSearch } from './layouts.js';

/** Objects with audiences of their own must be sampled, and a sample needs more items than a set of classes does. */
const SPREAD_ITEMS = 120;
const PLACED_ITEMS = 800;
/** In buckets, a larger catalog with few cohorts becomes this many clusters. Fewer leave more work for the search. */
const CLUSTERS = 48;
/** The part of the work that goes to tuning the entries of the seeds, before the best is searched from. */
const TUNING_SHARE = 0.4;

export class Explorer {
  best: Assessment | undefined;
  readonly assessor: Assessor;
  private readonly seen = new Set<string>();
  /** The layouts that no change improves, and how many options they were tried with. */
  private readonly settled = new WeakMap<Assessment, number>();

  /** With a `detail` below 1, the miniature has fewer items. */
  constructor(
    private readonly problem: Problem,
    highs: Highs,
    detail = 1,
  ) {
    const { count, placed } = problem.objects;
    const isClustered = count > SPREAD_ITEMS && problem.cohorts.length <= CLUSTERS / 4 && !hasDiskSites(problem);
    const limit = detail * (placed.audience.length > 0 ? PLACED_ITEMS : isClustered ? CLUSTERS : SPREAD_ITEMS);
    this.assessor = new Assessor(problem, miniature(problem, problem.objects, limit), highs);
  }

  /** A seed may lack sites that the targets need, or have some that are not allowed; an entry of -1 is not decided. */
  explore(seeds: readonly Layout[], options: readonly number[], work: number): void {
    const { assessor } = this;
    const starts = seeds.flatMap((seed) => this.complete(seed) ?? []).sort((a, b) => a.usd - b.usd);
    if (starts[0]) this.keep(starts[0]);
    const limit = assessor.work + work;
    const tuning = new LayoutSearch(assessor, assessor.work + TUNING_SHARE * work);
    const [start] = starts.map((seed) => tuning.tuneEntries(tuning.tuneFleets(seed))).sort((a, b) => a.usd - b.usd);
    const improve = (from: Assessment): void => {
      if ((this.settled.get(from) ?? -1) >= options.length) return;
      const found = new LayoutSearch(assessor, limit).improve(from, options);
      if (assessor.work < limit) this.settled.set(found, options.length);
      this.keep(found);
    };
    // A new seed gets its turn even if it starts a little behind, since the best has had one.
    const isContender = start && start.usd < (this.best as Assessment).usd * 1.005;
    if (isContender) improve(start);
    if (this.best) improve(this.best);
  }

  private keep(found: Assessment): void {
    if (this.best && found.usd >= this.best.usd) return;
    this.best = found;
    if (found.evaluation.meetsTargets) this.assessor.scaleUsd = found.usd + 1e-3;
  }

  private complete(seed: Layout): Assessment | undefined {
    const { problem, assessor } = this;
    const key = JSON.stringify(seed);
    if (this.seen.has(key)) return undefined;
    this.seen.add(key);
    const guide: Guide = { ...(this.best ?? emptyGuide(problem)), fleets: new Map() };
    const usable = seed.sites.filter((option) => {
      const { region } = problem.options[option];
      return (
        problem.regions[region].options.includes(option) && problem.policies.some(({ allowed }) => allowed[region])
      );
    });
    const fastest = firstLayout(assessor, usable);
    const siteSet = fastest && assessor.siteSet(fastest.sites);
    if (!fastest || !siteSet) return undefined;
    const nearest = nearestEntries(problem, siteSet.topology.sites);
    const wanted = nearest.map((site, audience) => {
      const kept = fastest.sites.indexOf(seed.sites[seed.entry[audience]]);
      return kept >= 0 ? kept : site;
    });
    const entry = entriesAreForced(problem)
      ? nearest
      : entriesOf(problem, siteSet.chooser.repair(choiceOf(problem, wanted), guide));
    return assessor.assessLayout({ sites: fastest.sites, entry }, guide) ?? assessor.assessLayout(fastest, guide);
  }
}
