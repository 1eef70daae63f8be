/** A slow, plain restatement of the model from the price book alone, and a search of every plan under it. */
import picomatch from 'picomatch';
import { GiB } from '../../base/units.js';
import { nearestHolder, routesFrom } from '../../placement/network/routing.js';
import { cloudDnsTargets } from '../../placement/providers/gcp/cloud-dns.js';
import { tieredUsd } from '../../placement/tariff/tiers.js';

const SECONDS = 730 * 3600;

class Meter {
  pools = new Map();
  flatUsd = 0;

  add(rate, quantity) {
    if (!rate) return;
    if (!rate.pool) this.flatUsd += rate.tiers[0].usd * quantity;
    else this.pools.set(rate.pool, { rate, quantity: quantity + (this.pools.get(rate.pool)?.quantity ?? 0) });
  }

  get usd() {
    return [...this.pools.values()].reduce(
      (usd, { rate, quantity }) => usd + tieredUsd(rate.tiers, quantity),
      this.flatUsd,
    );
  }
}

/** A row an object: its size, its demand by audience, and the rules that match it. */
export function objectsOf({ workload: { catalog, demand }, loaded }) {
  return catalog.paths.map((path, object) => {
    const { placed, spread } = demand;
    const wanted = demand.audiences.map((id, audience) => ({
      id,
      requests: spread.requests[object] * spread.shares[audience],
      sentGiB: (spread.bytes[object] * spread.shares[audience]) / GiB,
    }));
    for (let at = placed.start[object]; at < placed.start[object + 1]; at++) {
      wanted[placed.audience[at]].requests += placed.requests[at];
      wanted[placed.audience[at]].sentGiB += placed.bytes[at] / GiB;
    }
    const rules = loaded.config.rules.filter(({ match }) => picomatch(match)(path));
    return { path, sizeGiB: catalog.sizeBytes[object] / GiB, wanted, rules };
  });
}

/** `storeIn` must list regions in full. */
export function obeysRules({ loaded }, { rules }, holders) {
  const asked = rules.flatMap((rule) => rule.replicas ?? []);
  return (
    holders.length >= (asked.length > 0 ? Math.max(...asked) : loaded.config.replicas) &&
    rules.every(
      ({ storeIn, pin = [], distinctProviders }) =>
        holders.every((id) => !storeIn || storeIn.includes(id)) &&
        pin.every((id) => holders.includes(id)) &&
        (!distinctProviders || new Set(holders.map((id) => id.split(':')[0])).size >= 2),
    )
  );
}

function addVms({ prices, loaded: { config }, workload }, meter, site, { sentGiB, requests }, before, isListed) {
  const region = prices.region(site.id);
  const mbps = (workload.demand.peakToMean * sentGiB * GiB * 8) / 1e6 / SECONDS;
  const vcpus =
    mbps / config.vm.mbpsPerVcpu + (workload.demand.peakToMean * requests) / SECONDS / config.vm.requestsPerVcpu;
  const check =
    config.domain &&
    isListed &&
    prices.dns(config.dns.provider).healthCheckMonth[region.provider === 'aws' ? 'aws' : 'gcp'];
  const fleets = region.vmTypes
    .filter((type) => type.memoryGiB >= config.vm.minMemoryGiB)
    .map((type) => {
      const one = new Meter();
      one.add(type.hour, 730);
      one.add(region.addressHour, 730);
      one.add(region.diskGiBMonth, config.vm.diskGiB);
      one.add(check, 1);
      return {
        name: type.name,
        usd: one.usd * Math.max(1, Math.ceil(mbps / type.sustainedMbps), Math.ceil(vcpus / type.vcpus)),
      };
    });
  const leastUsd = Math.min(...fleets.map(({ usd }) => usd));
  const keptUsd = fleets.find(({ name }) => name === before?.vmType)?.usd ?? Infinity;
  meter.flatUsd += keptUsd < Infinity && keptUsd - leastUsd <= Math.max(2, 0.05 * keptUsd) ? keptUsd : leastUsd;
  meter.add(region.secretMonth, 1);
}

/** The origin is a bucket in a region, or outside both clouds. */
function addCopies({ prices, loaded }, meter, sizeGiB, had, targets) {
  const origin = prices.regionIds.find((id) => id === loaded.config.origin.location);
  const sources = [...had];
  const waiting = targets.filter(({ id }) => !had.some((site) => site.id === id));
  while (waiting.length > 0) {
    const offers = waiting.flatMap((to) => [
      ...sources.map((from) => ({
        to,
        rate: prices.transferGiB(from.id, from.tier, to.id),
        get: prices.region(from.id).getRequest,
      })),
      {
        to,
        rate: origin && origin !== to.id && prices.bucketTransferGiB(origin, to.id),
        get: origin && prices.region(origin).getRequest,
      },
    ]);
    const usdOf = ({ rate }) => (rate ? rate.tiers[0].usd : 0);
    const { to, rate, get } = offers.reduce((best, offer) => (usdOf(offer) < usdOf(best) ? offer : best));
    meter.add(rate, sizeGiB);
    meter.add(get, 1);
    meter.add(prices.region(to.id).putRequest, 1);
    sources.push(...waiting.splice(waiting.indexOf(to), 1));
  }
}

/** `sites` are `{ id, tier }` by id, `entry` has a site id an audience, and `holders` site ids an object. */
export function priceDesign(inputs, objects, { sites, entry, holders }, previous) {
  const { prices, network, loaded } = inputs;
  const { config } = loaded;
  const ids = sites.map(({ id }) => id);
  const rttMs = ids.map((from) => ids.map((to) => network.regionRttMs(from, to)));
  const routes = ids.map((_, from) => routesFrom(from, rttMs));
  const [monthly, once] = [new Meter(), new Meter()];
  const loads = sites.map(() => ({ sentGiB: 0, requests: 0 }));
  const counts = new Map();
  let allRequests = 0;

  objects.forEach(({ sizeGiB, wanted, rules }, object) => {
    const held = holders[object].map((id) => ids.indexOf(id));
    for (const id of holders[object]) monthly.add(prices.region(id).storageGiBMonth, sizeGiB);
    const had = (previous?.holders[object] ?? []).map(
      (id) =>
        sites.find((site) => site.id === id) ?? { id, tier: previous.sites.find((site) => site.id === id).networkTier },
    );
    addCopies(
      inputs,
      once,
      sizeGiB,
      had,
      held.map((site) => sites[site]),
    );
    wanted.forEach(({ id, requests, sentGiB }, audience) => {
      const from = ids.indexOf(entry[audience]);
      const { hops, rttMs: onwardMs } = nearestHolder(routes[from], held);
      monthly.add(prices.egressGiB(ids[from], sites[from].tier, id.slice(0, 2)), sentGiB);
      monthly.add(prices.region(ids[hops.at(-1)]).getRequest, requests);
      hops.forEach((site, hop) => {
        if (hop > 0) monthly.add(prices.transferGiB(ids[site], sites[site].tier, ids[hops[hop - 1]]), sentGiB);
        loads[site].sentGiB += sentGiB;
        loads[site].requests += requests;
      });
      allRequests += requests;
      for (const target of [config, ...rules].flatMap(({ latency }) => latency ?? [])) {
        const { all, fast } = counts.get(target) ?? { all: 0, fast: 0 };
        const isFast = network.audienceRttMs(id, ids[from]) + onwardMs <= target.maxMs + 1e-9;
        counts.set(target, { all: all + requests, fast: fast + (isFast ? requests : 0) });
      }
    });
  });
  for (const [index, site] of sites.entries())
    addVms(
      inputs,
      monthly,
      site,
      loads[index],
      previous?.sites.find(({ id }) => id === site.id),
      config.dns.provider !== 'cloud-dns' || [...cloudDnsTargets(ids, network).values()].includes(site.id),
    );
  if (config.domain) {
    monthly.add(prices.dns(config.dns.provider).zoneMonth, 1);
    monthly.add(prices.dns(config.dns.provider).geoQuery, allRequests * config.dnsQueriesPerRequest);
  }
  const overall = counts.get(config.latency);
  return {
    monthlyUsd: monthly.usd,
    oneTimeUsd: once.usd,
    objectiveUsd: monthly.usd + once.usd / config.horizonMonths,
    latencyCoverage: overall?.all ? overall.fast / overall.all : 1,
    meetsLatency: [...counts].every(([{ coverage }, { all, fast }]) => fast >= all * (coverage - 1e-12)),
  };
}

export function designOf(inputs, solution) {
  return {
    sites: solution.plan.sites.map(({ id, networkTier }) => ({ id, tier: networkTier })),
    entry: solution.plan.audiences.map(({ entry }) => entry),
    holders: inputs.workload.catalog.paths.map((_, object) => solution.holdersOf(object)),
  };
}

/** By audience: the sites that DNS can give it. */
export function possibleEntries({ loaded: { config }, workload, network }, ids) {
  const targets = [...cloudDnsTargets(ids, network)];
  return workload.demand.audiences.map((audience) => {
    if (!config.domain || config.dns.provider !== 'cloud-dns') return ids;
    const leastMs = Math.min(...targets.map(([location]) => network.audienceRttMs(audience, location)));
    return targets
      .filter(([location]) => network.audienceRttMs(audience, location) === leastMs)
      .map(([, site]) => site);
  });
}

function product(choices) {
  return choices.reduce((rows, options) => rows.flatMap((row) => options.map((option) => [...row, option])), [[]]);
}

function subsets(values) {
  return product(values.map((value) => [[], [value]])).map((parts) => parts.flat());
}

/** The least objective of any plan on the config's regions, which must be listed in full; Infinity where none is feasible. */
export function bruteForceUsd(inputs, previous) {
  const objects = objectsOf(inputs);
  const tiersOf = (id) => {
    const deployed = previous?.sites.find((site) => site.id === id);
    return deployed ? [deployed.networkTier] : inputs.prices.networkTiers(id);
  };
  let leastUsd = Infinity;
  for (const holders of product(
    objects.map((object) =>
      subsets(inputs.loaded.config.regions.include.toSorted()).filter((set) => obeysRules(inputs, object, set)),
    ),
  )) {
    const ids = [...new Set(holders.flat())].sort();
    for (const sites of product(ids.map((id) => tiersOf(id).map((tier) => ({ id, tier }))))) {
      for (const entry of product(possibleEntries(inputs, ids))) {
        const { objectiveUsd, meetsLatency } = priceDesign(inputs, objects, { sites, entry, holders }, previous);
        if (meetsLatency) leastUsd = Math.min(leastUsd, objectiveUsd);
      }
    }
  }
  return leastUsd;
}
