import { expect, test } from 'vitest';
import { readFixture } from './support/fixtures.js';
import { restoreProject } from './support/project.js';

test("every price in the release's pinned snapshot reads as it did, with its source", async () => {
  const { json } = await restoreProject();
  for (const [id, { prices, sources }] of Object.entries(readFixture('price-sheets.json'))) {
    const sheet = await json('prices', 'show', id);
    expect(sheet.snapshot).toContain('edgeplan.prices.json');
    expect(sheet.sources).toMatchObject(sources);
    expect(prices).not.toEqual([]);
    for (const price of prices) expect(sheet.prices).toContainEqual(expect.objectContaining(price));
  }
});
