import { HOURS_PER_MONTH } from '../../base/units.js';
import type { Problem, SiteOption } from '../model/problem.js';
import type { Rate, VmType } from '../tariff/rate.js';

/** One VM with its disk, address and health check. `unitUsd` says which price of a rate counts. */
export function vmMonthlyUsd(
  { vm }: Problem,
  site: SiteOption,
  type: VmType,
  unitUsd = (rate: Rate): number => rate.tiers[0].usd,
): number {
  const { addressHour, diskGiBMonth } = site.prices;
  return (
    (unitUsd(type.hour) + unitUsd(addressHour)) * HOURS_PER_MONTH +
    unitUsd(diskGiBMonth) * vm.diskGiB +
    (site.healthCheck ? unitUsd(site.healthCheck) : 0)
  );
}

/** A site at the least that it can cost: without health checks, where DNS could list another site in its place. */
export function atLeast(problem: Problem, site: SiteOption): SiteOption {
  return problem.regions[site.region].hiddenBy.length > 0 ? { ...site, healthCheck: undefined } : site;
}
