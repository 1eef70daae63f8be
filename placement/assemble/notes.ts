import { printable } from '../../base/format.js';
import type { PlanInputs } from '../model/build.js';
import { originPrices } from '../model/origin.js';
import type { Problem } from '../model/problem.js';
import type { Plan } from '../plan/plan.js';

function estimateNotes({ bill, oneTimeBill }: Plan): string[] {
  const byRule = new Map<string, Set<string>>();
  for (const { estimated, site, item } of [...bill, ...oneTimeBill]) {
    if (estimated) byRule.set(estimated, (byRule.get(estimated) ?? new Set()).add(`${site} ${item}`));
  }
  return [...byRule].map(
    ([rule, prices]) => `Estimated price for ${[...prices].join(', ')}: ${rule.replace(/\.$/, '')}.`,
  );
}

function standardTierNotes({ sites }: Plan): string[] {
  const ids = sites.filter(({ networkTier }) => networkTier === 'standard').map(({ id }) => id);
  if (ids.length === 0) return [];
  return [
    `Standard Tier is used in ${ids.join(', ')}. It leaves Google's network early, so distant round trips may be longer than planned; networkTier: premium rules it out.`,
  ];
}

/** What the reader should know of the inputs and the prices. */
export function notesOf(plan: Plan, problem: Problem, inputs: PlanInputs): string[] {
  const matched = new Set(problem.policies.flatMap(({ matches }) => matches));
  const unused = inputs.loaded.config.rules.filter(({ match }) => !matched.has(match));
  return [
    ...unused.map(
      ({ match }) =>
        `The rule "${printable(match)}" matches no object. A * stays within one folder; ** crosses folders.`,
    ),
    ...inputs.workload.notes,
    ...estimateNotes(plan),
    ...standardTierNotes(plan),
    ...(plan.moves.some(({ from }) => from === 'origin') ? originPrices(inputs).notes : []),
    ...inputs.prices.notes,
    ...inputs.prices.ageNotes(Object.keys(plan.sources)),
  ];
}
