import { expect, it } from 'vitest';
import { cheaperCdnSentence, savingSentence } from '../../placement/report/comparison-wording.js';

const planWith = (...baselines) => ({ monthlyUsd: 10, oneTimeUsd: 0, horizonMonths: 12, baselines });

it.each([
  [20, undefined, '$10.00 (50.0%) less than serving each country from its nearest region.'],
  [8, 0, '$2.00 (25.0%) more than serving each country from its nearest region.'],
  [0.00001, 0, '$10.00 more than serving each country from its nearest region.'],
  [0, 0, '$10.00 more than serving each country from its nearest region.'],
  [10, 0, 'The same as serving each country from its nearest region.'],
  [
    8,
    144,
    '$10.00 (50.0%) less than serving each country from its nearest region, with one-time costs spread over 12 months.',
  ],
])('compares $10 a month with a baseline of %d, and %s once', (monthlyUsd, oneTimeUsd, sentence) => {
  const baseline = { name: "each audience's nearest region", monthlyUsd, oneTimeUsd, meetsTargets: true };
  expect(savingSentence(planWith(baseline))).toBe(sentence);
});

it('names the next baseline that meets the targets where the best is level with the plan', () => {
  const plan = planWith(
    { name: 'far', monthlyUsd: 11, meetsTargets: false },
    { name: 'near', monthlyUsd: 20, meetsTargets: true },
    { name: 'full', monthlyUsd: 10.001, meetsTargets: true },
  );
  expect(savingSentence(plan)).toBe('$10.00 (50.0%) less than near. The same as full.');
});

it('calls a managed CDN cheaper only where it is so with its first copy', () => {
  const cdn = { name: 'R2', monthlyUsd: 4, meetsTargets: false, meetsRules: true, givesUp: 'it is slow' };
  expect(cheaperCdnSentence(planWith({ ...cdn, oneTimeUsd: 0 }))).toBe(
    'R2 would cost $6.00 a month less. But it is slow.',
  );
  expect(cheaperCdnSentence(planWith({ ...cdn, oneTimeUsd: 73 }))).toBeUndefined();
});
