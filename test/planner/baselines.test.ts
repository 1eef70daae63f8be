/** The managed CDNs' bills, worked by hand from their price lists, and how reports set them beside a plan. */
import { expect, test } from 'vitest';
import { GiB } from '../../base/units.js';
import { managedCdnBaselines } from '../../placement/managed-cdns/baselines.js';
import { buildProblem } from '../../placement/model/build.js';
import { diffPlans } from '../../placement/plan/diff.js';
import { planSchema } from '../../placement/plan/plan.js';
import { makePlan } from '../../placement/planner.js';
import { renderHtml } from '../../placement/report/html/page.js';
import { renderPlan } from '../../placement/report/plan-text.js';
import { accountsSentence } from '../../placement/report/site-wording.js';
import { inputsOf, workloadOf } from './support.js';

const REGIONS = { include: ['aws:us-east-2'] };
/** 10.25 GiB stored, and 20,250 GiB served in 3,000 requests. */
const GAME = [
  { path: 'big', sizeGiB: 10, requests: { US: 2000 } },
  { path: 'small', sizeGiB: 0.25, requests: { US: 1000 } },
];
const MACHINE = { name: 'fra1', location: 'DE', diskGiB: 500, portMbps: 1000, monthlyUsd: 40 };

function cdnsOf(config, objects, shares = {}) {
  const inputs = inputsOf({ regions: REGIONS, ...config }, workloadOf(objects, shares));
  return Object.fromEntries(managedCdnBaselines(buildProblem(inputs), inputs).map((one) => [one.name, one]));
}

test('with an origin outside the clouds, each CDN pays for a copy', () => {
  const cdns = cdnsOf({}, GAME);
  expect(cdns.CloudFront.monthlyUsd).toBeCloseTo(10_240 * 0.085 + (20_250 - 1024 - 10_240) * 0.08 + 10.25 * 0.023, 4);
  expect(cdns.CloudFront.oneTimeUsd).toBeCloseTo(2 * 0.000005, 9);
  expect(cdns['CloudFront flat rate (Pro 50 TB)'].monthlyUsd).toBeCloseTo(15, 4);
  const [egress, lookups, fill, rule, storage] = [819.2 + 10_010 * 0.055, 0.00225, 0.1025, 18.25, 0.205];
  expect(cdns['Cloud CDN'].monthlyUsd).toBeCloseTo(egress + lookups + fill + rule + storage, 4);
  expect(cdns['Cloudflare R2'].monthlyUsd).toBeCloseTo(((10.25 * GiB) / 1e9 - 10) * 0.015, 6);
  expect(cdns['Cloudflare R2'].givesUp).toContain('1 object over 488.3 MiB (99% of the bytes served)');
});

test("an archive in S3 is no cost to CloudFront, but Cloud CDN and R2 pay S3's egress", () => {
  const [warmGiB, allGiB] = [4e12 / GiB, 34e12 / GiB];
  const cdns = cdnsOf({ origin: { location: 'aws:us-east-2' } }, [
    { path: 'cold', sizeGiB: 30e12 / GiB },
    { path: 'warm', sizeGiB: warmGiB, requests: { US: 1 } },
  ]);
  expect(cdns.CloudFront).toMatchObject({ monthlyUsd: expect.closeTo((warmGiB - 1024) * 0.085, 3), oneTimeUsd: 0 });
  expect(cdns.CloudFront.givesUp).toContain('only in ranges');
  expect(cdns['Cloud CDN']).toMatchObject({
    monthlyUsd: expect.closeTo(warmGiB * (0.08 + 0.01 + 0.09) + 18.25, 3),
    oneTimeUsd: 0,
  });
  expect(cdns['Cloudflare R2']).toMatchObject({
    monthlyUsd: expect.closeTo(33_990 * 0.015, 3),
    oneTimeUsd: expect.closeTo(10_240 * 0.09 + (allGiB - 10_240) * 0.085, 3),
  });
});

test('a small library in S3 is cheaper to copy to Google than to fetch each month', () => {
  const cdn = cdnsOf({ origin: { location: 'aws:us-east-2' } }, GAME)['Cloud CDN'];
  expect(cdn.oneTimeUsd).toBeCloseTo(10.25 * 0.09, 4);
  expect(cdn.note).toContain('a copy of the library in gcp:');
});

test('each area fills once, at its own price', () => {
  const origin = { path: 'gs://games', location: 'gcp:us-central1' };
  const cdns = cdnsOf({ origin }, [{ path: 'a', sizeGiB: 50, spread: 30 }], { DE: 1 / 3, FR: 1 / 3, US: 1 / 3 });
  expect(cdns['Cloud CDN'].monthlyUsd).toBeCloseTo(1500 * 0.08 + 50 * 0.01 + 50 * 0.04 + 18.25, 3);
});

test('R2 is read on every request for an object that is too large to cache', () => {
  const usdFor = (sizeGiB) =>
    cdnsOf({}, [{ path: 'a', sizeGiB, requests: { US: 12_500_000 } }])['Cloudflare R2'].monthlyUsd;
  expect([usdFor(0.47), usdFor(0.48)]).toEqual([0, expect.closeTo(3 * 0.36, 9)]);
});

test.each([
  [0.01, 9000, ['Free 0.1 TB']],
  [0.001, 11_000_000, ['Business 50 TB']],
  [1, 47_000, ['Premium 75 TB']],
  [1, 560_000, []],
])('the flat rate for %d GiB %d times is %j', (sizeGiB, US, plans) => {
  const names = Object.keys(cdnsOf({}, [{ path: 'a', sizeGiB, requests: { US } }]));
  expect(names.flatMap((name) => /flat rate \((.*)\)/.exec(name)?.[1] ?? [])).toEqual(plans);
});

test('committed machines and a zone are paid for under a CDN too', () => {
  const usdOf = (config) => cdnsOf({ regions: undefined, providers: ['aws'], ...config }, GAME).CloudFront.monthlyUsd;
  const more = { machines: [{ ...MACHINE, committed: true }], domain: 'cdn.example.com' };
  expect(usdOf(more) - usdOf({})).toBeCloseTo(40.5, 6);
});

test.each([
  [{}, true, true],
  [{ latency: { maxMs: 300 } }, false, true],
  [{ rules: [{ match: 'big', latency: { maxMs: 300 } }] }, false, true],
  [{ rules: [{ match: 'big', storeIn: ['US'] }] }, false, false],
])('with %j, meetsTargets is %s and meetsRules is %s', (config, meetsTargets, meetsRules) => {
  expect(Object.values(cdnsOf(config, GAME))).toMatchObject(Array(4).fill({ meetsTargets, meetsRules }));
});

test("a plan on the user's own machine, in its reports", async () => {
  const warnings = ['Warning: the logs cover <one> hour.'];
  const workload = { ...workloadOf([{ path: 'a', sizeGiB: 10, requests: { DE: 60_000 } }]), warnings, notes: warnings };
  const config = { providers: [], machines: [{ ...MACHINE, portMbps: 10_000 }], latency: { maxMs: 80 } };
  const plan = planSchema.parse((await makePlan(inputsOf(config, workload))).plan);
  const text = renderPlan(plan, { width: 1000 });
  const top = text.slice(0, text.indexOf('Site '));
  expect(top).toMatch(/Cloudflare R2 would cost \$39.99 a month less. But 1 object over .*latency is not modelled/);
  expect(top).toContain(`Needs no cloud account.\n\n${warnings[0]}`);
  expect(text.split(warnings[0])).toHaveLength(2);
  expect(text).toMatch(/own:fra1 .* 500.0 GiB on own disk/);
  expect(text).toMatch(/^CloudFront .* not modelled$/m);
  expect(text).toContain("None of CloudFront's flat-rate plans covers 585.9 TiB and 60,000 requests a month.");

  const page = renderHtml(plan);
  expect(page.slice(0, page.indexOf('</header>'))).toMatch(/the logs cover &[^;]+;one/);
  expect(page).toMatch(/<svg(?:(?!<\/svg>).)*own:fra1/s);

  const old = { ...plan, baselines: [{ name: 'CloudFront', monthlyUsd: 30, meetsTargets: true }] };
  expect(renderPlan(old)).toMatch(/^CloudFront +\$30.00 +- +-\$10.00 +not modelled$/m);

  const withVolume = (sizeGB) => ({
    ...plan,
    sites: [{ ...plan.sites[0], vmType: 'cpx22', contentDisk: { roomGiB: sizeGB, volumesGB: [sizeGB] } }],
  });
  expect(diffPlans(withVolume(100), withVolume(250)).sitesResized).toEqual([
    { id: 'own:fra1', before: '1 × cpx22 + 100 GB volume', after: '1 × cpx22 + 250 GB volume' },
  ]);
}, 60_000);

test.each([
  [['hetzner:fsn1', 'hetzner:ash', 'own:a'], undefined, 'an account with Hetzner Cloud'],
  [['linode:us-east'], { provider: 'route53' }, 'accounts with AWS (only for Route 53) and Linode'],
  [['gcp:us-east1'], { provider: 'cloud-dns' }, 'an account with Google Cloud (sites and Cloud DNS)'],
])('the accounts for %j', (ids, dns, accounts) => {
  expect(accountsSentence({ sites: ids.map((id) => ({ id })), dns })).toBe(`Needs ${accounts}.`);
});
