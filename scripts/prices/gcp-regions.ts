import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import type { GcpRegionPrices } from '../../placement/providers/gcp/listing.js';
import type { Rate, VmType } from '../../placement/tariff/rate.js';
import { roundPrice } from '../../placement/tariff/tiers.js';
import { vmEgress } from './gcp-network.js';
import { flatRate, mapValues, type PriceFiles, requirePrice, type Supplement } from './inputs.js';

const byRegion = z.record(z.string(), z.object({ hour: z.number().optional(), month: z.number().optional() }));
const priced = z.object({ cost: byRegion });
const tiered = z.object({ cost: z.object({ '0-1': byRegion, '1-10': byRegion, '10n': byRegion }) });
const TIER_STARTS_GIB = [
  ['0-1', 0],
  ['1-10', 1024],
  ['10n', 10240],
] as const;

const pricingFile = z.object({
  compute: z.object({
    instance: z.record(z.string(), z.unknown()),
    storage: z.object({ balanced: priced }),
    network: z.object({
      ip: z.object({ vm: priced }),
      traffic: z.object({ egress: z.object({ internet: tiered.extend({ australia: tiered, china: tiered }) }) }),
    }),
  }),
  storage: z.object({ bucket: z.object({ standard: priced }) }),
});
const machineType = priced.extend({ cpu: z.number(), ram: z.number() });

/** Patterns are SQL LIKE patterns, and the last that matches wins. */
function maxEgressMbps(rows: Record<string, string>[], type: string): number {
  const row = rows.findLast((r) => new RegExp(`^${r.machine_type_like_pattern.replaceAll('%', '.*')}$`).test(type));
  return Number(row?.max_egress_gbps) * 1000;
}

export function gcpRegions(files: PriceFiles, settings: Supplement['gcp'], ids: string[]): [string, GcpRegionPrices][] {
  const pricing = parseYaml(files.text('derived/gcp/pricing.yml.gz'), { uniqueKeys: false });
  const { compute, storage } = pricingFile.parse(pricing);
  const { internet } = compute.network.traffic.egress;
  const bandwidths = files.rows('derived/gcp/machine-bandwidth.csv');
  // A price does not prove that a type is offered.
  const offered = new Set(files.rows('derived/gcp/machine-types-by-region.csv', ';').map((r) => `${r.ZONE} ${r.NAME}`));
  const operations = files
    .rows('derived/gcp/page-storage-operations.csv')
    .find((row) => row['location type'] === 'region' && row['storage class'] === 'Standard');
  const operation = (column: string): Rate =>
    flatRate(roundPrice(requirePrice(operations?.[column], column) / 1000), 'gcp-storage');
  const egress = vmEgress(files);

  return ids.map((id) => {
    const region = id.slice('gcp:'.length);
    const flat = ({ cost }: z.infer<typeof priced>, period: 'hour' | 'month'): Rate =>
      flatRate(requirePrice(cost[region]?.[period], `an item in ${id}`), 'gcp-catalog');
    const vmType = (name: string): VmType => {
      const type = machineType.parse(compute.instance[name]);
      const limitsMbps = [maxEgressMbps(bandwidths, name), type.cpu * settings.mbpsPerVcpu, settings.internetCapMbps];
      const sustainedMbps = Math.min(...limitsMbps);
      return { name, arch: 'x64', vcpus: type.cpu, memoryGiB: type.ram, sustainedMbps, hour: flat(type, 'hour') };
    };
    const recorded = mapValues(
      { 'north-america': internet, oceania: internet.australia, china: internet.china },
      ({ cost }) =>
        TIER_STARTS_GIB.map(([key, from]) => ({
          from,
          usd: requirePrice(cost[key][region]?.month, `egress from ${id}`),
        })),
    );
    const prices: GcpRegionPrices = {
      provider: 'gcp',
      optIn: false,
      storageGiBMonth: flat(storage.bucket.standard, 'month'),
      putRequest: operation('class_a_usd_per_1000'),
      getRequest: operation('class_b_usd_per_1000'),
      diskGiBMonth: flat(compute.storage.balanced, 'month'),
      addressHour: flat(compute.network.ip.vm, 'hour'),
      vmTypes: settings.vmTypes
        .flatMap((row) => row.find((name) => offered.has(`${region} ${name}`)) ?? [])
        .map(vmType),
      secretMonth: settings.secretMonth,
      ...egress(region, recorded),
    };
    return [id, prices];
  });
}
