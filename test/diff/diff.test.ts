import { describe, expect, it } from 'vitest';
import { checkBudget } from '../../placement/plan/budget.js';
import { diffPlans } from '../../placement/plan/diff.js';
import { packPlacement, withSizes } from '../../placement/plan/packed-placement.js';
import { renderDiffMarkdown } from '../../placement/report/diff-markdown.js';
import { renderDiff } from '../../placement/report/diff-text.js';

const catalog = { paths: ['a'], sizeBytes: Float64Array.of(100 * 2 ** 30) };

/** One object on one site, with one bill line. */
function plan(site, quantity, unitPriceUsd, more = {}) {
  const usd = quantity * unitPriceUsd;
  return {
    id: `${site} ${usd}`,
    inputs: { workload: String(quantity) },
    monthlyUsd: usd,
    oneTimeUsd: 30,
    sites: [{ id: site, vmCount: 1, vmType: 'small', storedGiB: 100 }],
    audiences: [{ id: 'US', entry: site }],
    moves: [{ from: 'origin', to: site, sentGiB: 100 }],
    bill: [{ site, item: 'egress', detail: '', unit: 'GiB', quantity, unitPriceUsd, usd }],
    placement: withSizes(packPlacement(catalog, [[site]], [0]), catalog),
    ...more,
  };
}

describe('diffPlans', () => {
  const before = plan('aws:a', 1000, 0.125);

  it('pays back from what the placement saves, even where demand raises the bill', () => {
    const change = { previousId: before.id, pricesUsd: 0, demandUsd: 125, placementUsd: -50 };
    expect(renderDiff(diffPlans(before, plan('aws:b', 2000, 0.1, { change })))).toBe(
      [
        'The monthly bill rises by $75.00 (60.0%), from $125.00 to $200.00.',
        '- Causes: prices $0.00, demand +$125.00, placement -$50.00.',
        '- Sites added: aws:b.',
        '- Sites removed: aws:a.',
        '- Entries: US to aws:b.',
        '- 100.0 GiB to move, for a one-time cost of $30.00. It pays back in 0.6 months, as the placement',
        '  saves $50.00 a month.',
        '',
        'Site   Item     Before    After    Change',
        'aws:a  egress  $125.00    $0.00  -$125.00',
        'aws:b  egress    $0.00  $200.00  +$200.00',
        'total          $125.00  $200.00   +$75.00',
      ].join('\n'),
    );
  });

  it('splits prices from demand where nothing moved', () => {
    expect(diffPlans(before, plan('aws:a', 2000, 0.25))).toMatchObject({
      causes: { pricesUsd: 125, demandUsd: 250, placementUsd: 0, unseparatedUsd: 0 },
      moveGiB: 0,
      oneTimeUsd: 0,
      paybackMonths: null,
    });
  });

  it('does not quote a one-time cost that was priced from a third plan', () => {
    const change = { previousId: 'other', pricesUsd: 1, demandUsd: 2, placementUsd: 3 };
    const diff = diffPlans(before, plan('aws:b', 1000, 0.1, { change }));
    expect(diff).toMatchObject({ moveGiB: 100, oneTimeUsd: null, paybackMonths: null, causes: { placementUsd: -25 } });
    expect(renderDiff(diff)).toContain('--previous');
  });

  it('finds no change between a plan and itself', () => {
    expect(renderDiff(diffPlans(before, before))).toBe('The monthly bill stays at $125.00.\n- No data moves.');
  });

  it('keeps the text of a plan file from becoming markup', () => {
    const diff = diffPlans(before, plan('<img src=x>|[a](https://b)\n# @all \x1b[2J', 1, 1));
    const markdown = renderDiffMarkdown(diff);
    for (const markup of ['<img', '>|', '[a]', 'https://', '\n# ', '@all']) expect(markdown).not.toContain(markup);
    expect(renderDiff(diff)).not.toContain('\x1b');
  });
});

describe('checkBudget', () => {
  it.each([
    [{ monthlyUsd: 100 }, 100.004, undefined],
    [{ increasePercent: 10 }, 110, { monthlyUsd: 100 }],
    [{ increasePercent: 0 }, 5000, undefined],
  ])('allows %j at $%d', (budget, monthlyUsd, previous) => {
    expect(() => checkBudget(budget, { monthlyUsd }, previous)).not.toThrow();
  });

  it.each([
    [{ monthlyUsd: 100 }, 100.01, /budget\.monthlyUsd/],
    [{ monthlyUsd: 0 }, 1, /budget\.monthlyUsd/],
    [{ monthlyUsd: 500, increasePercent: 10 }, 110.01, /\$110\.00.*budget\.increasePercent/],
  ])('refuses %j at $%d', (budget, monthlyUsd, message) => {
    expect(() => checkBudget(budget, { monthlyUsd }, { monthlyUsd: 100 })).toThrow(message);
  });
});
