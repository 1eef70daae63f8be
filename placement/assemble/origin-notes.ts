/** What the reader should know of the origin, and of readers who are next to it. */

import { formatBytes, formatUsd, plural } from '../../base/format.js';
import { GiB } from '../../base/units.js';
import type { PlanInputs } from '../model/build.js';
import { originPrices } from '../model/origin.js';
import type { Problem } from '../model/problem.js';
import { ORIGIN } from '../model/problem.js';
import type { Plan } from '../plan/plan.js';

function servingNotes({ origin, catalog }: Plan): string[] {
  if (!origin) return [];
  return [
    `The origin is the only holder of ${origin.onlyHolderOf.toLocaleString('en-US')} of the ${plural(catalog.objects, 'object')}, and sites read ${formatBytes(origin.sentGiB * GiB)} a month from it. Their caches can only lower that.`,
  ];
}

/** Its own bucket charges a region's VMs no transfer. */
function neighbourNotes({ audiences }: Plan, inputs: PlanInputs): string[] {
  const { store, get } = originPrices(inputs);
  const near = audiences.find(({ id }) => id === store);
  if (!near || !get) return [];
  return [
    `Readers in ${near.id} take ${formatBytes(near.egressGiB * GiB)} a month. They could read the origin bucket itself for nothing: it charges no transfer in its own region, only its requests (${formatUsd(near.requests * get.tiers[0].usd)}) and any retrieval.`,
  ];
}

function residencyNotes({ origin }: Plan, { policies }: Problem, { loaded }: PlanInputs): string[] {
  const isConfined = loaded.config.rules.some(
    ({ storeIn, match }) => storeIn && policies.some(({ matches }) => matches.includes(match)),
  );
  return origin && isConfined
    ? ['storeIn limits the copies. The origin holds and serves every object, wherever it is.']
    : [];
}

export function originNotes(plan: Plan, problem: Problem, inputs: PlanInputs): string[] {
  const isRead = plan.origin !== undefined || plan.moves.some(({ from }) => from === ORIGIN);
  return [
    ...servingNotes(plan),
    ...neighbourNotes(plan, inputs),
    ...residencyNotes(plan, problem, inputs),
    ...(isRead ? originPrices(inputs).notes : []),
  ];
}
