/** A site's main process: the control API, the transfer agent, routing and the store's upkeep. It serves no client. */

import { randomUUID } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../../base/errors.js';
import { parseOriginKey } from '../../base/origin-key.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import { startReceiver } from '../../transfer-agent/receiver/receive.js';
import { Relay } from '../../transfer-agent/relay/relay.js';
import { CertificateKeeper } from '../acme/keeper.js';
import { certificateStatus } from '../acme/status.js';
import type { SiteStatus } from '../admin-api/api.js';
import { ManifestKeeper } from '../admin-api/manifest-keeper.js';
import { nodeRoutes } from '../admin-api/node-routes.js';
import { createControlServer } from '../admin-api/server.js';
import { cacheLimitBytes, mayKeep } from '../cache/policy.js';
import { RoutedCache } from '../cache/routed-cache.js';
import { Shelf } from '../cache/shelf.js';
import { acceptSessions, controllerRoutes } from '../controller/admin-routes.js';
import { Controller } from '../controller/controller.js';
import { readAccessLog } from '../edge/access-log.js';
import { HAS_HELD_PORTS } from '../http/held-ports.js';
import { listen } from '../http/server.js';
import { SumsKeeper } from '../integrity/sums-keeper.js';
import type { ManifestHead } from '../manifest/manifest.js';
import { keyOf } from '../manifest/variants.js';
import { type Counters, sumCounters } from '../node/counters.js';
import { log } from '../node/log.js';
import type { RunningNode } from '../node/running-node.js';
import { readSecret } from '../node/secrets.js';
import type { SiteSettings } from '../node/settings.js';
import { openStore } from '../node/store.js';
import { OriginReader } from '../origin/reader.js';
import { Forwarder } from '../peers/forwarder.js';
import { sharedClientTls } from '../peers/tls.js';
import { Members } from '../trust/members.js';
import { CatchUp } from './catch-up.js';
import { Compression } from './compression.js';
import { contentOnly } from './content-only.js';
import { Detours } from './detours.js';
import { emptyRoute } from './empty-route.js';
import { createHealthServer } from './health-server.js';
import { Holdings } from './holdings.js';
import { Meter } from './meter.js';
import { METRICS_TYPE, renderMetrics } from './metrics.js';
import { originRoutes } from './origin.js';
import { Replicas } from './replicas.js';
import { type CacheUse, removeCutWrites } from './room.js';
import { SiteRouting } from './routing.js';
import { SCRUB_RATES, Scrubber } from './scrubber.js';
import { storeRoutes } from './store-routes.js';
import { recoverManifest, storeManifest } from './stored-manifest.js';
import { readSuppliedCertificate } from './supplied-certificate.js';
import { Workers } from './workers.js';

export async function startSite(settings: SiteSettings, credentials: Credentials): Promise<RunningNode> {
  const { site, host, dataFolder } = settings;
  const sums = new SumsKeeper(await openStore(settings), settings.store.kind === 'bucket');
  const { store } = sums;
  const relay = new Relay(store);
  const manifests = new ManifestKeeper(dataFolder);
  await recoverManifest(store, manifests);

  const members = new Members(credentials, manifests.current?.head.members);
  const tls = sharedClientTls(credentials, () => members.trusted);
  const counters: Counters = {};
  const forwarder = new Forwarder(site, tls, counters, settings.address);
  const originKey = settings.originKey && parseOriginKey(await readSecret(settings.originKey));
  forwarder.origin = new OriginReader(() => manifests.current, originKey);
  const holdings = new Holdings(settings, store, manifests, forwarder);
  const replicas = new Replicas(holdings, sums, forwarder);
  sums.onDamage = (key) => replicas.suspect(key);
  const cache = new RoutedCache(new Shelf(join(dataFolder, 'cache')), forwarder);
  const compression = new Compression(holdings, forwarder);
  // Every site can be the controller. The one that the manifest names is the one that the others report to.
  const controller = new Controller(manifests, members);
  const routing = new SiteRouting(site, tls, () => {
    publishRoutes().catch((error: unknown) => log(`The edges did not take the new routes: ${messageOf(error)}`));
  });
  const catchUp = new CatchUp(settings, credentials, manifests);
  const supplied = await readSuppliedCertificate(settings);
  const acme = new CertificateKeeper(settings, credentials, members);
  const workers = new Workers(
    { settings, credentials, originKey, siblingToken: randomUUID() },
    {
      suspect: (name) => (keyOf(name) === name ? replicas.suspect(name) : compression.suspect(name)),
      sumsPage: async (stored, index) => (await sums.page(stored, index)).toString('base64'),
      variant: (key, coding) => compression.variant(key, coding),
      findCached: (wanted) => cache.find(wanted),
      dropCached: (name, piece) => cache.drop(name, piece),
      distrustCached: (name) => cache.distrust(name),
    },
    () => ({
      ...forwarder.state,
      generation: manifests.current && manifests.generation,
      isBehind: catchUp.isBehind,
      trusted: members.trusted,
      certificate: acme.record.certificate ?? supplied,
      challenges: acme.challenges,
    }),
  );
  members.onChange = () => workers.update();
  acme.onChange = () => workers.update();
  catchUp.onBehind = () => workers.update();
  let draining = false;
  const meter = await Meter.open(join(dataFolder, 'meter.json'));
  const allCounters = async (): Promise<Counters> => sumCounters([(await workers.activity()).counters, counters]);

  function publishRoutes(): Promise<void> {
    forwarder.state = routing.state();
    return workers.update();
  }

  async function adopt(head: ManifestHead): Promise<void> {
    members.follow(head.members);
    acme.follow(head);
    forwarder.head = head;
    routing.follow(head);
    controller.dispatch();
    compression.forgetAll();
    replicas.retry();
    const cleared = cache.follow(cacheLimitBytes(settings, head), (name) => mayKeep(manifests.current, site, name));
    await Promise.all([publishRoutes(), cleared, meter.follow(head, allCounters)]);
  }

  const detours = new Detours(site);
  async function status(): Promise<SiteStatus> {
    const activity = await workers.activity();
    const totals = sumCounters([activity.counters, counters]);
    return {
      uptimeSeconds: Math.round(process.uptime()),
      workers: workers.count,
      activeRequests: activity.activeRequests,
      residentBytes: activity.residentBytes + process.memoryUsage.rss(),
      counters: totals,
      metered: meter.read(totals),
      links: routing.links(),
      table: forwarder.state.table,
      detours: await detours.list(manifests.current, routing.state().table, routing.links()),
      controllerConnected: routing.controllerConnected,
      damagedCopies: replicas.damaged,
      restoredCopies: replicas.restored,
      diskCacheBytes: cache.usedBytes,
      certificate: certificateStatus(manifests.current?.head.acme, acme.record, supplied),
    };
  }
  const metrics = async (): Promise<string> => renderMetrics(await status(), manifests.current?.head.serial);

  const cacheUse: CacheUse = () => ({ folder: dataFolder, usedBytes: cache.usedBytes });

  const control = createControlServer(credentials, members, {
    ...nodeRoutes(settings, manifests, members, () => workers.activity()),
    ...controllerRoutes(controller, manifests),
    ...storeRoutes(holdings, relay, replicas, manifests, credentials, cacheUse),
    ...originRoutes(originKey, manifests),
    ...emptyRoute(settings),
    ...acme.routes(),
    'GET /v1/status': async (call) => call.sendJson(await status()),
    'GET /metrics': async (call) => call.sendText([await metrics()], METRICS_TYPE),
    'GET /v1/logs': async (call) => {
      const sinceMs = z.coerce.number().min(0).max(8e15).default(0).parse(call.query.sinceMs);
      await workers.flushLogs();
      await call.sendText(readAccessLog(dataFolder, sinceMs));
    },
  });
  acceptSessions(control, controller, members);
  const isCurrent = (): boolean => manifests.current !== undefined && !catchUp.isBehind;
  const health = createHealthServer(() => !draining && workers.count > 0 && isCurrent(), metrics);

  manifests.onSwitch = (manifest) => adopt(manifest.head);
  manifests.backUp = (manifest) => storeManifest(store, manifest, dataFolder);
  await removeCutWrites(holdings);
  if (await catchUp.check()) await holdings.makeRoom();
  else if (manifests.current) await adopt(manifests.current.head);
  const receiver = await startReceiver({
    store: contentOnly(relay.store),
    host,
    port: settings.agentPort,
    credentials,
    admits: (socket) => members.admits(socket),
  });
  for (const warning of receiver.warnings) log(warning);
  const ports = {
    agentPort: receiver.port,
    healthPort: await listen(health.listener, host, settings.healthPort),
    ...(await workers.start(settings.workers ?? availableParallelism())),
    // Last, so that a node which answers `health` is whole.
    controlPort: await listen(control, host, settings.controlPort),
  };
  void catchUp.watchForever(() => routing.state().downNodes);
  void acme.keepForever();
  void meter.saveForever(allCounters);
  const hasManifest = (): boolean => manifests.current !== undefined;
  void replicas.sweepForever(hasManifest);
  const scrubber = new Scrubber(holdings, sums, join(dataFolder, 'scrub.json'), SCRUB_RATES[settings.store.kind]);
  void scrubber.scrubForever(hasManifest);

  async function drain(seconds: number, isRestart: boolean): Promise<void> {
    draining = true;
    control.close();
    await (isRestart && HAS_HELD_PORTS ? workers.letGo() : workers.drain(seconds));
    await meter.save(allCounters);
    await receiver.close();
    await store.close();
  }
  return { ports, drain };
}
