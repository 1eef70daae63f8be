/** The node service as it runs on a VM: its ports, its place in the bucket, and its settings. */
import { all, type Input, type Output, unsecret } from '@pulumi/pulumi';
import { GiB } from '../../base/units.js';
import { SETTINGS_VERSION, type SecretRef, type SiteSettings } from '../../delivery/node/settings.js';
import type { PlannedSite } from '../../placement/plan/plan.js';
import type { Bundle } from './bundle.js';
import { digest } from './names.js';
import type { Tls } from './tls.js';

export const PORTS = { http: 80, https: 443, control: 7443, peer: 7444, agent: 7445, health: 7446 } as const;
export const HEALTH_PATH = '/healthz';

/** A VM may write only under the store's prefix, so it cannot change the code that it and its siblings run. */
export const STORE_PREFIX = 'store/';
export const BUNDLE_KEY = 'service/edgeplan.tar';
export const SETTINGS_KEY = 'service/settings.json';

export const DATA_FOLDER = '/var/lib/edgeplan';

/** A draining node takes no new client, so on a site with one VM this is the longest part of a restart's pause. */
const DRAIN_SECONDS = 10;

/** The image, two copies of Node.js, the access log, the manifest and the journal. */
const SYSTEM_GIB = 5;
/** What is left of a disk after partitions, inodes and the blocks kept for root. */
const USABLE_SHARE = 0.92;

export interface Service {
  bundle: Bundle;
  /** A secret. */
  credentials: Output<string>;
  tls?: Output<Tls>;
  /** Whether DNS health checks must reach the VMs. */
  isHealthChecked: boolean;
}

/** Where a site's cloud keeps things. */
interface ServicePlaces {
  bucketUrl: string;
  credentials: SecretRef;
  https?: { certificate: SecretRef[]; key: SecretRef };
}

export function openPorts({ tls, isHealthChecked }: Service): { tcp: number[]; udp: number[] } {
  const tcp = [
    PORTS.http,
    ...(tls ? [PORTS.https] : []),
    PORTS.control,
    PORTS.peer,
    PORTS.agent,
    ...(isHealthChecked ? [PORTS.health] : []),
  ];
  return { tcp, udp: [PORTS.agent] };
}

/**
 * The settings file that all VMs of a site share. Its release is a digest of all that a node reads when it starts, so
 * the rollout can tell which nodes to restart. A digest of a private key gives nothing away, so it is no secret.
 */
export function serviceSettings(
  { site, region, service }: { site: PlannedSite; region: string; service: Service },
  places: Input<ServicePlaces>,
): { json: Output<string>; release: Output<string> } {
  const secretsDigest = unsecret(all([service.credentials, service.tls]).apply((s) => digest(JSON.stringify(s), 64)));
  const released = all([places, secretsDigest]).apply(([{ bucketUrl, credentials, https }, secrets]) => {
    const cacheBytes = Math.floor((site.diskGiB * USABLE_SHARE - SYSTEM_GIB) * GiB);
    const settings: SiteSettings = {
      version: SETTINGS_VERSION,
      role: 'site',
      site: site.id,
      host: '0.0.0.0',
      httpPort: PORTS.http,
      controlPort: PORTS.control,
      peerPort: PORTS.peer,
      agentPort: PORTS.agent,
      healthPort: PORTS.health,
      dataFolder: DATA_FOLDER,
      drainSeconds: DRAIN_SECONDS,
      credentials,
      https: https && { port: PORTS.https, ...https },
      store: { kind: 'bucket', url: `${bucketUrl}/${STORE_PREFIX}`, region, cacheBytes },
    };
    return { ...settings, release: digest(JSON.stringify([settings, service.bundle.sha256, secrets]), 16) };
  });
  return { json: released.apply((settings) => JSON.stringify(settings, undefined, 2)), release: released.release };
}
