/** A disk site at Linode. The provider reads its token from LINODE_TOKEN, or from `linode:token`. */
import * as linode from '@pulumi/linode';
import { startRental } from '../disk-site/rented.js';
import type { SiteContext, SiteParts } from '../site/site.js';

export { checkSites } from './check.js';

/** Not every image of Linode's runs cloud-init. */
const IMAGE = 'linode/ubuntu24.04';
const MAX_TAG_LENGTH = 50;

export async function buildSite(context: SiteContext): Promise<SiteParts> {
  const { parent, region, site } = context;
  // A tag is one text of 3 to 50 characters.
  const tags = Object.entries(context.tags).map((tag) => tag.join(':').slice(0, MAX_TAG_LENGTH).padEnd(3, '-'));
  const { physicalName, publicKey, ports, buildVms } = startRental(context);
  // ICMP carries the path's MTU.
  const inbounds = [
    ...Object.entries(ports).map(([protocol, open]) => ({ protocol, ports: open.join(',') })),
    { protocol: 'icmp' },
  ].map((rule) => ({
    ...rule,
    label: `allow-${rule.protocol}`,
    protocol: rule.protocol.toUpperCase(),
    action: 'ACCEPT',
    ipv4s: ['0.0.0.0/0'],
  }));
  const firewall = new linode.Firewall(
    context.name,
    { label: physicalName, inboundPolicy: 'DROP', outboundPolicy: 'ACCEPT', inbounds, tags },
    { parent },
  );

  return buildVms(({ name, physicalName: label, userData, volumeGB }) => {
    const vm = new linode.Instance(
      name,
      {
        label,
        region,
        type: site.vmType,
        image: IMAGE,
        authorizedKeys: [publicKey],
        firewallId: firewall.id.apply(Number),
        metadatas: [{ userData: userData.apply((text) => Buffer.from(text).toString('base64')) }],
        privateIp: false,
        backupsEnabled: false,
        tags,
      },
      // A newer image or text would replace the VM, and so its content. Labels must be unique.
      { parent, ignoreChanges: ['image', 'metadatas'], deleteBeforeReplace: true },
    );
    const attached = { label, region, linodeId: vm.id.apply(Number), tags };
    const volume = volumeGB ? new linode.Volume(name, { ...attached, size: volumeGB }, { parent }) : undefined;
    // With no private address, the public one is the only one.
    return { id: vm.id, address: vm.ipv4s[0], device: volume?.filesystemPath };
  });
}
