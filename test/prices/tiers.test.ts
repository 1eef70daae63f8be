import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tierList } from '../../placement/tariff/rate.js';
import { chargedTiers, dearerTiers, splitTiers, tieredUsd } from '../../placement/tariff/tiers.js';

const tiersOf = (...pairs) => pairs.map(([from, usd]) => ({ from, usd }));

const published = fc
  .uniqueArray(fc.record({ from: fc.nat(60), usd: fc.nat(9) }), { selector: ({ from }) => from, maxLength: 5 })
  .filter((tiers) => tiers.some(({ usd }) => usd > 0));
const charged = published.map((tiers) => chargedTiers(tiers).tiers);
const check = (property) => fc.assert(property, { seed: 3 });

function unitByUnit(tiers, quantity, alreadyUsed = 0) {
  const priceAt = (unit) => tiers.toSorted((a, b) => a.from - b.from).findLast(({ from }) => from <= unit)?.usd ?? 0;
  return Array.from({ length: quantity }, (_, unit) => priceAt(alreadyUsed + unit)).reduce((a, b) => a + b, 0);
}

test('the splitter and the total agree with charging unit by unit', () => {
  check(
    fc.property(charged, fc.nat(80), fc.nat(80), (tiers, quantity, used) => {
      const lines = splitTiers(tiers, quantity, used);
      expect(lines.reduce((sum, line) => sum + line.quantity, 0)).toBe(quantity);
      expect(lines.reduce((sum, line) => sum + line.usd, 0)).toBe(unitByUnit(tiers, quantity, used));
      expect(tieredUsd(tiers, quantity)).toBe(unitByUnit(tiers, quantity));
    }),
  );
});

test('a quantity that ends on a boundary gives no empty line', () => {
  expect(splitTiers(tiersOf([0, 2], [10, 1]), 10)).toEqual([
    { from: 0, to: 10, quantity: 10, unitPriceUsd: 2, usd: 20 },
  ]);
});

test('charged tiers are concave and never cheaper than the published ones', () => {
  check(
    fc.property(published, fc.nat(80), (tiers, quantity) => {
      const result = tierList.parse(chargedTiers(tiers).tiers);
      expect(tieredUsd(result, quantity)).toBeGreaterThanOrEqual(unitByUnit(tiers, quantity));
    }),
  );
});

test('dropping an allowance is exact, and raising a tier is an estimate', () => {
  expect(chargedTiers(tiersOf([0, 0], [200, 3], [900, 2]))).toEqual({ tiers: tiersOf([0, 3], [900, 2]) });
  expect(chargedTiers(tiersOf([0, 1], [10, 3], [90, 1]))).toEqual({
    tiers: tiersOf([0, 3], [90, 1]),
    estimated: expect.stringContaining('raised'),
  });
});

test('the dearer of two rates charges the higher price for every unit', () => {
  check(
    fc.property(charged, charged, fc.nat(80), (a, b, unit) => {
      expect(unitByUnit(dearerTiers(a, b), 1, unit)).toBe(Math.max(unitByUnit(a, 1, unit), unitByUnit(b, 1, unit)));
    }),
  );
});
