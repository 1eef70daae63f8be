/** What the providers of plain VMs share. Each VM boots with a host key that the stack made, and accepts no other login. */
import { all, interpolate, type Output } from '@pulumi/pulumi';
import { stringify } from 'yaml';
import { UserError } from '../../base/errors.js';
import type { PlannedSite } from '../../placement/plan/plan.js';
import { SshKey } from '../provider/resources/machine.js';
import { KERNEL_SETTINGS } from '../service/unit.js';
import { digest, vmLabels } from '../site/names.js';
import { openPorts } from '../site/service.js';
import type { SiteContext, SiteParts } from '../site/site.js';
import { type Host, installOn } from './install.js';

const SSH_PORT = 22;
const BOOT_SECONDS = 600;

export interface VmOrder {
  /** The logical name of the VM's resources. */
  name: string;
  /** For the provider's own names. It is unique in any account, and has 21 characters. */
  physicalName: Output<string>;
  /** A secret, for cloud-init. */
  userData: Output<string>;
  /** The volume to attach, if any. */
  volumeGB?: number;
}

export interface RentedVm extends Pick<Host, 'id' | 'address'> {
  /** The attached volume's path on the VM. */
  device?: Output<string>;
}

export interface Rental {
  /** Like a VM's, for what the site's VMs share. */
  physicalName: Output<string>;
  /** To authorise for root. */
  publicKey: Output<string>;
  /** For the firewall. The operator has no fixed address, so SSH is open to all, for that one key. */
  ports: { tcp: number[]; udp: number[] };
  /** Has `order` declare each of the plan's VMs, and installs the service on them. */
  buildVms(order: (vm: VmOrder) => RentedVm): SiteParts;
}

export function startRental(context: SiteContext): Rental {
  const { parent, site, service } = context;
  const client = new SshKey(context.name, { parent });
  const { tcp, udp } = openPorts(service);
  const volumeGB = volumeOf(site);

  function buildVms(order: (vm: VmOrder) => RentedVm): SiteParts {
    const vms = vmLabels(site).map((label) => {
      const name = `${context.name}-${label}`;
      const host = new SshKey(name, { parent });
      const userData = all([host.privateKey, host.publicKey]).apply(cloudConfig);
      const { id, address, device } = order({ name, physicalName: nameAfter(host), userData, volumeGB });
      const pinned = { hostKey: host.publicKey, clientKey: client.privateKey };
      const login = { destination: interpolate`root@${address}`, pinned };
      const volume = device && volumeGB ? { device, sizeGB: volumeGB } : undefined;
      return installOn(context, { label, id, address, login, volume, bootSeconds: BOOT_SECONDS });
    });
    return { vms };
  }
  const ports = { tcp: [SSH_PORT, ...tcp], udp };
  return { physicalName: nameAfter(client), publicKey: client.publicKey, ports, buildVms };
}

const nameAfter = ({ publicKey }: SshKey): Output<string> => publicKey.apply((key) => `edgeplan-${digest(key, 12)}`);

function volumeOf({ id, contentDisk }: PlannedSite): number | undefined {
  const volumes = contentDisk?.volumesGB ?? [];
  if (volumes.length <= 1) return volumes.at(0);
  throw new UserError(
    `The plan gives each VM of ${id} ${volumes.length} volumes, and this edgeplan attaches only one.`,
  );
}

function cloudConfig([privateKey, publicKey]: string[]): string {
  const config = {
    ssh_keys: { ed25519_private: privateKey, ed25519_public: publicKey },
    ssh_pwauth: false,
    disable_root: false,
    write_files: [
      { path: '/etc/modules-load.d/edgeplan.conf', content: 'tcp_bbr\n' },
      { path: '/etc/sysctl.d/90-edgeplan.conf', content: `${KERNEL_SETTINGS}\n` },
      // The metadata service gives this text, and so the host key, to any process that asks.
      {
        path: '/etc/systemd/system/edgeplan.service.d/metadata.conf',
        content: '[Service]\nIPAddressDeny=link-local fd00:a9fe:a9fe::1\n',
      },
    ],
    runcmd: ['modprobe tcp_bbr; sysctl --quiet --load=/etc/sysctl.d/90-edgeplan.conf'],
  };
  return `#cloud-config\n${stringify(config, { lineWidth: 0 })}`;
}
