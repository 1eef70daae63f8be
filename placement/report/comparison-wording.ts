/** The plan against its baselines, in sentences. */
import { formatUsd, plural } from '../../base/format.js';
import { cheaperCdns, costUsd, extraUsd, HALF_CENT_USD, isManagedCdn, rankedBaselines } from '../plan/comparison.js';
import type { Baseline, Plan } from '../plan/plan.js';
import { percentAside } from './wording.js';

const PHRASES = new Map([
  ['best single region', 'serving everything from the best single region'],
  ["each audience's nearest region", 'serving each country from its nearest region'],
  ['everything in every planned site', 'copying everything to every site'],
  ["the paper's greedy", 'storing each object where it alone is cheapest'],
]);

const phraseOf = ({ name }: Baseline): string => PHRASES.get(name) ?? name;

/** Says so where the difference is not simply that between the monthly bills. */
function footing(plan: Plan, baseline: Baseline): string {
  const spreadUsd = extraUsd(plan, baseline) - (baseline.monthlyUsd - plan.monthlyUsd);
  return Math.abs(spreadUsd) < HALF_CENT_USD
    ? ''
    : `, with one-time costs spread over ${plural(plan.horizonMonths, 'month')}`;
}

/** The plan against the cheapest simple way to run one's own sites that meets the same targets, and is not level. */
export function savingSentence(plan: Plan): string | undefined {
  const simple = rankedBaselines(plan).filter((one) => !isManagedCdn(one));
  const valid = simple.filter(({ meetsTargets }) => meetsTargets);
  if (valid.length === 0) return simple.length > 0 ? 'No simple placement meets the targets.' : undefined;
  const other = valid.find((one) => Math.abs(extraUsd(plan, one)) >= HALF_CENT_USD);
  const level = other !== valid[0] && `The same as ${phraseOf(valid[0])}.`;
  if (!other) return level || undefined;
  const usd = Math.abs(extraUsd(plan, other));
  const amount = `${formatUsd(usd)}${percentAside(usd, costUsd(plan, other))}`;
  const saving = `${amount} ${extraUsd(plan, other) > 0 ? 'less' : 'more'} than ${phraseOf(other)}${footing(plan, other)}.`;
  return level ? `${saving} ${level}` : saving;
}

/** The cheapest managed CDN, where that costs less than the plan, and what it gives up. */
export function cheaperCdnSentence(plan: Plan): string | undefined {
  const [cdn] = cheaperCdns(plan);
  if (!cdn) return undefined;
  const givesUp = cdn.givesUp ?? 'only its egress and requests are counted, and its latency is not modelled';
  return `${cdn.name} would cost ${formatUsd(-extraUsd(plan, cdn))} a month less${footing(plan, cdn)}. But ${givesUp}.`;
}

export function againstPlanNote({ baselines, horizonMonths }: Plan): string {
  return baselines.some(({ oneTimeUsd }) => oneTimeUsd !== undefined)
    ? `Each is compared by its monthly bill plus its one-time cost spread over ${plural(horizonMonths, 'month')}.`
    : 'Each is compared by its monthly bill alone.';
}
