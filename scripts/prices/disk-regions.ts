/** Hetzner's and Linode's regions. */
import { z } from 'zod';
import type { DiskRegion } from '../../placement/providers/common/disk-site.js';
import { diskRegion, hourTiers } from '../../placement/providers/common/disk-site.js';
import {
  hetznerVmType,
  overageTiers,
  serverPrice,
  serverTypesPage,
} from '../../placement/providers/hetzner/replies.js';
import { LINODE_PLACES } from '../../placement/providers/linode/provider.js';
import { productsPage, quoteLinode } from '../../placement/providers/linode/replies.js';
import type { PriceItem } from '../../placement/tariff/price-key.js';
import type { Rate } from '../../placement/tariff/rate.js';
import { roundPrice } from '../../placement/tariff/tiers.js';
import { flatRate, type PriceFiles, requirePrice, type Supplement } from './inputs.js';

const pricedTypes = z.object({
  server_types: z.array(serverTypesPage.shape.server_types.element.extend({ prices: z.array(serverPrice) })),
});

/** The USD table lists retired types too, so the API's reply says which of them can be ordered. */
export function hetznerRegions(files: PriceFiles, supplement: Supplement['hetzner']): [string, DiskRegion][] {
  const rows = files.rows('offers/hetzner-usd-by-location-2026-11.csv');
  const types = files.json('offers/hetzner-server-types-2026-08.json', pricedTypes).server_types;
  const converted = `converted from euros at $${supplement.usdPerEur.toFixed(2)}`;
  return [...new Set(rows.map(({ region }) => region))].map((location) => {
    const here = rows.filter(({ region }) => region === location);
    const vmTypes = here.map((row) => {
      const { plan: name, arch: architecture, cpu } = row;
      const offer = types.find((type) => type.name === name)?.locations.find((one) => one.name === location);
      const isSoldOut = supplement.soldOut.includes(name.replace(/\d+$/, ''));
      const [cores, memory, disk] = [row.vcpu, row.ram_gb, row.disk_gb].map(Number);
      const type = { name, architecture, cores, cpu_type: cpu, memory, disk };
      return {
        ...hetznerVmType(type, Number(row.transfer_tb) * 1024, !isSoldOut && !offer?.deprecation),
        hour: { tiers: hourTiers(requirePrice(row.price_month_usd, name)), source: 'hetzner-servers' },
      };
    });
    const trafficEur = requirePrice(
      types.flatMap(({ prices }) => prices).find((price) => price.location === location)?.price_per_tb_traffic.net,
      `traffic in ${location}`,
    );
    const region: DiskRegion = {
      provider: 'hetzner',
      optIn: false,
      volumeGiBMonth: {
        ...flatRate(roundPrice(supplement.volumeEurPerGb * supplement.usdPerEur), 'hetzner-extras'),
        estimated: converted,
      },
      addressHour: { tiers: hourTiers(requirePrice(here[0].ipv4_extra_month_usd, 'IPv4')), source: 'hetzner-servers' },
      egressGiB: {
        tiers: overageTiers(trafficEur * supplement.usdPerEur),
        source: 'hetzner-extras',
        // Hetzner states the usual price in dollars too.
        ...(trafficEur !== 1 && { estimated: converted }),
      },
      vmTypes,
    };
    return [`hetzner:${location}`, region];
  });
}

export function linodeRegions(files: PriceFiles, supplement: Supplement['linode']): [string, DiskRegion][] {
  const products = ['types-2024-07', 'volume-types-2024-09', 'network-transfer-prices-2024-09'].flatMap(
    (name) => files.json(`offers/linode-${name}.json`, productsPage).data,
  );
  const listing = diskRegion('linode');
  return Object.keys(LINODE_PLACES).map((scope) => {
    const read = (item: PriceItem, detail = ''): { rate: Rate; type?: object } => {
      const { tiers, vmType } = quoteLinode({ scope, item, detail }, products);
      return { rate: { tiers, source: 'linode-api' }, type: vmType };
    };
    const region = {
      provider: 'linode',
      optIn: false,
      volumeGiBMonth: read('disk').rate,
      egressGiB: read('egress').rate,
      vmTypes: supplement.vmTypes.map((name) => read('vm', name)).map(({ rate, type }) => ({ ...type, hour: rate })),
    };
    return [scope, listing.parse(region)];
  });
}
