/** The last step: the whole program for HiGHS, on what the bound has not ruled out. It may improve the plan and the bound. */

import type { Highs } from 'highs';
import type { Items } from '../model/items.js';
import { itemAt, itemsFrom } from '../model/items.js';
import type { Problem, Scope } from '../model/problem.js';
import { onGridByAudience } from './bound/by-audience.js';
import { onGrid } from './bound/grid.js';
import type { Proof } from './bound/prover.js';
import { ROUNDING } from './bound/prover.js';
import { FLOWS, isSmallEnough, solveDirectly, wholeScope } from './direct/solve-directly.js';
import type { Finder } from './finder.js';

/** HiGHS is asked while the proven gap is wider than the first, and gets more time where it is wider than the second. */
const GAPS = { small: 0.002, wide: 0.025 };
/** Lines for each doubling: coarser grids, for a catalog whose objects are too many. */
const GRIDS = [1, 0.5, 0.25];
/** Above this, cutting a catalog by audience takes too long. */
const MOST_TO_CUT = 100_000;

/** The catalog if it is small enough, or else the finest parts of it that are. */
function itemsFor(objects: Items, scope: Scope, flows: number): Items | undefined {
  if (isSmallEnough(scope, objects, flows)) return objects;
  // Where even one item would be too many, no grid need be made.
  if (!isSmallEnough(scope, itemsFrom([itemAt(objects, 0)]), flows / 4)) return undefined;
  const isSpread = objects.placed.audience.length === 0;
  if (!isSpread && objects.count > MOST_TO_CUT) return undefined;
  for (const perOctave of GRIDS) {
    const items = (isSpread ? onGrid : onGridByAudience)(objects, perOctave);
    if (isSmallEnough(scope, items, perOctave === GRIDS.at(-1) ? flows : FLOWS.quick)) return items;
  }
  return undefined;
}

/** Returns the new bound. `catalog` is the real objects, or parts of them where the problem's objects are classes. */
export function tighten(highs: Highs, problem: Problem, catalog: Items, finder: Finder, proof: Proof): number {
  let boundUsd = proof.lowerBoundUsd;
  const gap = (): number => finder.bestUsd / boundUsd - 1;
  const flows = (): number => (gap() > GAPS.wide ? FLOWS.most : FLOWS.quick);
  const scopeNow = (): Scope => proof.scopeUnder(finder.bestUsd) ?? wholeScope(problem);
  const run = (scope: Scope, items: Items, hasOneRoute: boolean): number => {
    const found = solveDirectly(highs, problem, scope, { items, hasOneRoute, ceilingUsd: finder.bestUsd });
    for (const design of found?.designs ?? []) finder.offer(design);
    finder.explorer.explore(found?.layouts ?? [], [], 0);
    finder.placeLeader();
    return (found?.lowerBoundUsd ?? 0) * (1 - ROUNDING);
  };

  for (const hasOneRoute of [false, true]) {
    if (!(gap() > GAPS.small) || !finder.best) break;
    // On the plan's own sites it proves nothing, but it can find a better plan, which rules out more.
    const own = wholeScope(problem, finder.best.design.layout.sites);
    const isSmall = (scope: Scope): boolean => catalog === problem.objects && isSmallEnough(scope, catalog);
    if (!isSmall(scopeNow()) && isSmall(own)) run(own, problem.objects, hasOneRoute);
    const scope = scopeNow();
    const items = hasOneRoute
      ? isSmall(scope) && problem.objects
      : gap() > GAPS.small && itemsFor(catalog, scope, flows());
    if (items) boundUsd = Math.max(boundUsd, run(scope, items, hasOneRoute));
  }
  return boundUsd;
}
