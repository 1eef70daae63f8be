/** Where a plan's sites and audiences are. A plan from another release may name a place that this one does not know. */
import { loadNetwork } from '../../network/load.js';
import type { Place } from '../../network/model.js';
import type { Plan } from '../../plan/plan.js';
import { seriesColour } from './theme.js';

export function placeOf(kind: 'region' | 'audience', { id, place }: { id: string; place?: Place }): Place | undefined {
  if (place) return place;
  const network = loadNetwork();
  const isKnown = kind === 'region' ? network.hasRegion(id) : network.hasAudience(id);
  return isKnown ? network[kind](id) : undefined;
}

export function siteColour(plan: Plan, id: string): string {
  const index = plan.sites.findIndex((site) => site.id === id);
  return index < 0 ? 'var(--neutral)' : seriesColour(index);
}
