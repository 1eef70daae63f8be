/** What keeps the service from running on a machine. Each sentence follows the site's id, and ends with the way out. */
import { formatBytes, printable } from '../../base/format.js';
import { MiB } from '../../base/units.js';
import { archOf } from '../service/node-runtime.js';
import { DATA_FOLDER, HOME } from '../service/unit.js';
import type { Facts } from '../ssh/inspect.js';

/** What Node.js 24 and the unit's settings need: those of RHEL 8. */
const MIN_GLIBC_MINOR = 28;
const MIN_SYSTEMD = 239;
const MAX_SKEW_SECONDS = 120;
/** One release, with its Node.js; and one that shares the Node.js of the release that is running. */
const RELEASE_BYTES = { first: 160 * MiB, later: 32 * MiB };
/** For the manifest and the start of the access log. */
export const SPARE_BYTES = 64 * MiB;

export interface Needs {
  site: string;
  /** Absent for a stack that is new. */
  stackId?: string;
  ports: Facts['takenPorts'];
  contentBytes: number;
}

export function faultsOf(facts: Facts, needs: Needs): string[] {
  if (facts.system !== 'Linux') return [`runs ${printable(facts.system) || 'no POSIX shell'}, and must run Linux.`];
  const faults = [...systemFaults(facts), ...ownerFaults(facts, needs), ...diskFaults(facts, needs)];
  for (const protocol of ['tcp', 'udp'] as const) {
    const taken = needs.ports[protocol].filter((port) => facts.takenPorts[protocol].includes(port));
    const find = `\`sudo ss -${protocol[0]}lnp\` shows which`;
    faults.push(
      ...taken.map((port) => `has ${protocol.toUpperCase()} port ${port} in use. Stop the program: ${find}.`),
    );
  }
  const skew = facts.clockSkewSeconds;
  if (Math.abs(skew) > MAX_SKEW_SECONDS) {
    const offset = `${Math.round(Math.abs(skew))} s ${skew > 0 ? 'ahead of' : 'behind'}`;
    faults.push(`has a clock ${offset} this machine's. Set the wrong one, as with \`sudo timedatectl set-ntp true\`.`);
  }
  return faults;
}

function systemFaults({ isRoot, machine, libc, systemdVersion = 0, missingTools }: Facts): string[] {
  const glibcMinor = Number(/^glibc 2\.(\d+)/.exec(libc)?.[1] ?? 0);
  const newer = 'Install Debian 10, Ubuntu 20.04, RHEL 8 or anything later.';
  return [
    !isRoot && 'gives this login neither root nor passwordless sudo. Log in as root, or grant sudo with NOPASSWD.',
    !archOf(machine) && `has the architecture ${printable(machine)}. Use a machine with x86_64 or aarch64.`,
    glibcMinor < MIN_GLIBC_MINOR && `lacks glibc 2.${MIN_GLIBC_MINOR}, which Node.js needs. ${newer}`,
    systemdVersion < MIN_SYSTEMD && `does not run systemd ${MIN_SYSTEMD} or later. ${newer}`,
    missingTools.length > 0 && `lacks ${printable(missingTools.join(', '))}. Install the system's base tools.`,
  ].filter((fault) => fault !== false);
}

function ownerFaults({ owner, existing }: Facts, { site, stackId }: Needs): string[] {
  if (!owner) {
    const what = printable(existing.join(', '));
    return what ? [`has ${what} already, and no stack made that. Move it out of the way.`] : [];
  }
  const other = printable(owner.site ?? 'a site');
  if (owner.stack !== stackId) {
    return [`serves as ${other} for another stack. Destroy that stack, or run \`sudo ${HOME}/uninstall\` on it.`];
  }
  if (owner.site === site) return [];
  return [
    `serves as ${other} in this stack. Keep that name, or take the machine out and run \`up\` before renaming it.`,
  ];
}

/** What the store can hold: what it holds now, and what is free beyond the service's own needs. */
export function roomBytes({ free, storedBytes, runtime }: Facts): number {
  const releaseBytes = free.code.disk === free.data.disk ? RELEASE_BYTES[runtime ? 'later' : 'first'] : 0;
  return free.data.bytes + storedBytes - releaseBytes - SPARE_BYTES;
}

function diskFaults(facts: Facts, { contentBytes }: Needs): string[] {
  const { free, runtime } = facts;
  const lackingBytes = contentBytes - roomBytes(facts);
  const releaseBytes = RELEASE_BYTES[runtime ? 'later' : 'first'];
  const tooFull = (folder: string, freeBytes: number, moreBytes: number): string =>
    `has a disk that is too full: ${formatBytes(freeBytes)} is free for ${folder}, and ${formatBytes(freeBytes + moreBytes)} is needed.`;
  return [
    lackingBytes > 0 &&
      `${tooFull(DATA_FOLDER, free.data.bytes, lackingBytes)} Make room, mount a disk there, or lower its diskGiB.`,
    (free.code.disk !== free.data.disk || lackingBytes <= 0) &&
      free.code.bytes < releaseBytes &&
      `${tooFull(HOME, free.code.bytes, releaseBytes - free.code.bytes)} Make room.`,
  ].filter((fault) => fault !== false);
}
