/** The machines in the config. Each is a region with one VM type, of which there is one. */

import { HOURS_PER_MONTH } from '../../../base/units.js';
import { configError } from '../../config/load.js';
import type { Machine } from '../../config/machines.js';
import type { LoadedConfig } from '../../config/schema.js';
import type { Network, Place } from '../../network/model.js';
import { entryOf } from '../../tariff/price-key.js';
import type { ListedRegion } from '../../tariff/price-list.js';
import type { Rate } from '../../tariff/rate.js';
import { NOT_BILLED } from '../../tariff/rate.js';
import { resolvePlace } from '../../workload/places.js';
import { NO_BUCKET } from '../common/disk-site.js';
import type { Provider } from '../common/provider.js';

const SOURCE = 'machines';
/** The config gives no CPU or memory, so neither limits a machine. */
const AMPLE = 1e6;

interface OwnRegion extends ListedRegion {
  egressGiB: Rate;
  isMetered: boolean;
  committedHour?: Rate;
}

function regionOf({ diskGiB, portMbps, monthlyUsd, committed, traffic }: Machine): OwnRegion {
  const hour = { tiers: [{ from: 0, usd: monthlyUsd / HOURS_PER_MONTH }], source: SOURCE };
  const type = { name: 'own', arch: 'x64' as const, vcpus: AMPLE, memoryGiB: AMPLE, sustainedMbps: portMbps, diskGiB };
  return {
    provider: 'own',
    optIn: false,
    vmTypes: [{ ...type, hour: committed ? NOT_BILLED : hour, includedGiB: traffic?.includedGiB }],
    egressGiB: { tiers: [{ from: 0, usd: traffic?.usdPerGiB ?? 0 }], source: SOURCE },
    isMetered: traffic !== undefined,
    committedHour: committed ? hour : undefined,
  };
}

function placeOf(loaded: LoadedConfig, index: number, network: Network): Place {
  const { location } = loaded.config.machines[index];
  const region = location.trim().toLowerCase();
  if (network.hasRegion(region)) return { ...network.region(region) };
  const place = resolvePlace(location);
  if (place && network.hasAudience(place)) return { ...network.audience(place) };
  throw configError(
    loaded,
    ['machines', index, 'location'],
    `machines[${index}].location "${location}" is not known. Use a country such as DE, a subdivision such as US-CA, or a region such as hetzner:fsn1.`,
  );
}

export const own: Provider<OwnRegion> = {
  name: 'own',
  title: 'your own machines',
  isOwn: true,
  places: (loaded, network) =>
    Object.fromEntries(
      loaded.config.machines.map(({ name }, index) => [`own:${name}`, placeOf(loaded, index, network)]),
    ),
  regions: ({ machines }) => ({
    regions: Object.fromEntries(machines.map((machine) => [`own:${machine.name}`, regionOf(machine)])),
    sources: { [SOURCE]: { title: 'machines in the config' } },
  }),
  entries: (id, { vmTypes: [{ hour }], committedHour, egressGiB }) => [
    ...entryOf(id, 'vm', committedHour ?? hour, 'own'),
    ...entryOf(id, 'egress', egressGiB),
  ],
  sitePrices: ({ provider, optIn, vmTypes, isMetered, committedHour }, id) => ({
    ...NO_BUCKET,
    provider,
    optIn,
    vmTypes,
    addressHour: NOT_BILLED,
    contentDisk: { usableShare: 1, reservedGiB: 0 },
    allowancePool: isMetered ? id : undefined,
    mostVms: 1,
    committedHour,
  }),
  egressGiB: (from) => from.egressGiB,
};
