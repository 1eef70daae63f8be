/** The last word on a small catalog, where one object can add a VM or cross a volume tier that prices do not foresee. */
import { type Evaluation, evaluate } from '../../bill/evaluate.js';
import { topologyOf } from '../../bill/topology.js';
import type { Design, Problem } from '../../model/problem.js';
import { dnsAllows } from './entries.js';
import { HolderSets, placementOf } from './holder-sets.js';

/** Each change tried prices every object, so the tries are shared out by their number. */
const OBJECT_PRICINGS = 60_000;
const MAX_TRIES = 3000;
const MAX_OBJECTS = 40;

export interface Candidate {
  design: Design;
  evaluation: Evaluation;
}

/** Whether a design is a plan: beyond what the evaluator checks, it must use allowed sites, none empty, as DNS can. */
export function isValid(problem: Problem, { design: { layout }, evaluation }: Candidate): boolean {
  const sites = layout.sites.map((option) => problem.options[option]);
  return (
    evaluation.meetsTargets &&
    evaluation.usage.sites.every(({ objects }) => objects > 0) &&
    layout.sites.every((option, site) => problem.regions[sites[site].region].options.includes(option)) &&
    dnsAllows(problem, sites, layout.entry)
  );
}

/** Changes one object's holders at a time, for as long as the evaluator finds the plan valid and cheaper. */
export function polish(problem: Problem, start: Candidate): Candidate {
  const { count, cohort } = problem.objects;
  if (count > MAX_OBJECTS) return start;
  const { layout, placement } = start.design;
  const sets = new HolderSets(problem, topologyOf(problem, layout.sites));
  let chosen = Array.from(placement.setOf, (set) => sets.of(placement.sets[set]));
  let best = start;
  let tries = Math.min(MAX_TRIES, OBJECT_PRICINGS / count);
  for (let before: Candidate | undefined; before !== best; ) {
    before = best;
    for (let object = 0; object < count; object++) {
      for (const set of sets.neighbours(chosen[object])) {
        if (sets.moveCost(set, cohort[object]) === null) continue;
        if (tries-- <= 0) return best;
        const design = { layout, placement: placementOf(chosen.with(object, set)) };
        const candidate = { design, evaluation: evaluate(problem, design, problem.objects, sets.topology) };
        if (
          candidate.evaluation.objectiveUsd >= best.evaluation.objectiveUsd * (1 - 1e-9) ||
          !isValid(problem, candidate)
        )
          continue;
        best = candidate;
        chosen = chosen.with(object, set);
      }
    }
  }
  return best;
}
