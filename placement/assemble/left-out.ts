/** What allowing each provider that the config leaves out would save. */

import { formatUsd } from '../../base/format.js';
import { dnsProviderOf } from '../config/cloud.js';
import type { PlanInputs } from '../model/build.js';
import { buildProblem } from '../model/build.js';
import type { Problem } from '../model/problem.js';
import { allowedProviders, regionsIn } from '../model/regions.js';
import { providerOf, providers } from '../providers/registry.js';
import type { WiderProblem } from '../solve/estimate.js';

/** An estimate is not worth a note below this share of the bill. */
const NOTABLE_SHARE = 0.02;

/** `regions` goes on narrowing the provider, unless it would leave none of its regions. */
export function widerProblems(inputs: PlanInputs, fresh: Problem): WiderProblem[] {
  const { loaded, prices } = inputs;
  const { config } = loaded;
  const allowed = allowedProviders(loaded);
  return providers().flatMap(({ name }) => {
    if (allowed.includes(name) || !prices.regionIds.some((id) => prices.region(id).provider === name)) return [];
    const isNamed = config.regions.include.some((place) =>
      regionsIn(inputs, place, []).some((id) => id.startsWith(`${name}:`)),
    );
    const regions = { ...config.regions, include: [...config.regions.include, ...(isNamed ? [] : [`${name}:*`])] };
    // The zone stays with the host that it has.
    const dns = { ...config.dns, provider: dnsProviderOf(config) };
    const wider = { ...loaded, config: { ...config, providers: [...config.providers, name], regions, dns } };
    const { objects, ...problem } = buildProblem({ ...inputs, loaded: wider }, undefined, fresh);
    return { provider: name, problem };
  });
}

export function leftOutNotes(
  estimates: readonly { provider: string; monthlyUsd: number }[],
  planUsd: number,
): string[] {
  return estimates
    .filter(({ monthlyUsd }) => monthlyUsd < planUsd * (1 - NOTABLE_SHARE))
    .map(({ provider, monthlyUsd }) => {
      const saving = `${formatUsd(planUsd - monthlyUsd)} a month (${Math.round(100 * (1 - monthlyUsd / planUsd))}%)`;
      return `Allowing ${providerOf(provider).title} would save about ${saving}, by a quick estimate. To plan with it, add ${provider} to providers, and to regions.include if that names others.`;
    });
}
