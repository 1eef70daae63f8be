/** The rows "Rules" of the integer program in docs/solver.md. */

import type { Policy, SiteOption } from '../../model/problem.js';
import type { Mip } from '../highs/mip.js';
import { each } from '../highs/mip.js';

/** Makes the columns that are 1 obey a policy. Each stands for a copy at a site, or for the site being open. */
export function addRuleRows(mip: Mip, policy: Policy, columns: readonly { site: SiteOption; column: number }[]): void {
  const allowed = columns.filter(({ site }) => policy.allowed[site.region]);
  const atLeastOf = (count: number, test: (site: SiteOption) => boolean): void =>
    mip.row(count, each(allowed.flatMap(({ site, column }) => (test(site) ? column : []))));
  atLeastOf(policy.replicas, () => true);
  for (const pin of policy.pinned) atLeastOf(1, ({ region }) => region === pin);
  // Two providers: whichever one is left out, a copy remains.
  for (const provider of policy.distinctProviders ? new Set(allowed.map(({ site }) => site.prices.provider)) : []) {
    atLeastOf(1, ({ prices }) => prices.provider !== provider);
  }
}
