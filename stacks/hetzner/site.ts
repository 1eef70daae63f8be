/** A disk site in Hetzner Cloud. The provider reads its token from HCLOUD_TOKEN, or from `hcloud:token`. */
import * as hcloud from '@pulumi/hcloud';
import { startRental } from '../disk-site/rented.js';
import type { SiteContext, SiteParts } from '../site/site.js';

export { checkSites } from './check.js';

/** The provider picks the build of this image that fits the type's architecture. */
const IMAGE = 'ubuntu-24.04';
const ANYWHERE = ['0.0.0.0/0'];

export async function buildSite(context: SiteContext): Promise<SiteParts> {
  const { parent, region: location, site, tags } = context;
  // A label's key and value must start and end with a letter or a digit.
  const trim = (text: string): string => text.replace(/^[_-]+|[_-]+$/g, '');
  const labels = Object.fromEntries(Object.entries(tags).map((tag) => tag.map(trim)));
  const { physicalName, publicKey, ports, buildVms } = startRental(context);
  const key = new hcloud.SshKey(context.name, { name: physicalName, publicKey, labels }, { parent });
  // With no rule for the way out, everything may leave. ICMP carries the path's MTU.
  const rules = [
    ...Object.entries(ports).flatMap(([protocol, open]) => open.map((port) => ({ protocol, port: String(port) }))),
    { protocol: 'icmp' },
  ].map((rule) => ({ ...rule, direction: 'in', sourceIps: ANYWHERE }));
  const firewall = new hcloud.Firewall(context.name, { name: physicalName, rules, labels }, { parent });

  return buildVms(({ name, physicalName, userData, volumeGB }) => {
    const server = new hcloud.Server(
      name,
      {
        name: physicalName,
        location,
        serverType: site.vmType,
        image: IMAGE,
        sshKeys: [key.id],
        firewallIds: [firewall.id.apply(Number)],
        // The address is made and deleted with the server, as on the bill.
        publicNets: [{ ipv4Enabled: true, ipv6Enabled: false }],
        backups: false,
        userData,
        labels,
      },
      // A newer image or text would replace the server, and so its content and its price. Names must be unique.
      { parent, ignoreChanges: ['image', 'userData'], deleteBeforeReplace: true },
    );
    const attached = { name: physicalName, serverId: server.id.apply(Number), automount: false, labels };
    const volume = volumeGB ? new hcloud.Volume(name, { ...attached, size: volumeGB }, { parent }) : undefined;
    return { id: server.id, address: server.ipv4Address, device: volume?.linuxDevice };
  });
}
