/** Looks at every machine of the plan, and at no other, before any is changed. */
import { log } from '@pulumi/pulumi';
import pMap from 'p-map';
import { messageOf } from '../../base/errors.js';
import { formatBytes } from '../../base/format.js';
import { GiB } from '../../base/units.js';
import type { PlannedSite } from '../../placement/plan/plan.js';
import { lastStackId } from '../provider/resources/authority.js';
import { UNREACHABLE_ADVICE } from '../rollout/unreachable.js';
import { archOf, runtimeFor } from '../service/node-runtime.js';
import { DATA_FOLDER } from '../service/unit.js';
import { openPorts, PORTS } from '../site/service.js';
import type { CheckContext } from '../site/site.js';
import { isSilent, SshFailure } from '../ssh/failure.js';
import { inspect } from '../ssh/inspect.js';
import { knock } from '../ssh/knock.js';
import { faultsOf, roomBytes } from './faults.js';
import { locate } from './locate.js';

/** sshd starts to refuse at ten logins at once, and all of these may go through one jump host. */
const LOGINS_AT_ONCE = 8;

export async function checkSites(context: CheckContext): Promise<string[]> {
  const { name, parent, config, previous, skipUnreachable } = context;
  const stackId = await lastStackId(name);
  // The service listens on its health port even where no firewall needs to admit it.
  const ports = openPorts({ ...context.service, isHealthChecked: true });
  const sitesAt = new Map<string, string>();

  async function check({ id, storedGiB, contentDisk }: PlannedSite): Promise<string[]> {
    const { destination, address } = await locate(config, id);
    const twin = sitesAt.get(address);
    if (twin) return [`has the address ${address}, as ${twin} does. Give each machine its own \`address\`.`];
    sitesAt.set(address, id);

    const promisedBytes = (contentDisk?.roomGiB ?? 0) * GiB;
    const facts = await inspect({ destination }, promisedBytes + GiB);
    const faults = faultsOf(facts, { site: id, stackId, ports, contentBytes: storedGiB * GiB });
    const arch = archOf(facts.machine);
    if (faults.length > 0 || !arch) return faults;
    await runtimeFor(arch);
    if (roomBytes(facts) < promisedBytes) {
      const room = `${formatBytes(roomBytes(facts))} for ${DATA_FOLDER}`;
      await log.warn(`${id} has room for ${room}, less than its diskGiB. A later plan may not fit.`, parent);
    }
    if ((await knock(address, PORTS.control)) !== 'blocked') return [];
    const open = `Open TCP ${ports.tcp.join(', ')} and UDP ${ports.udp.join(', ')}`;
    const wayOut = `${open} in its firewall, or correct its \`address\`.`;
    throw new SshFailure('silent', `cannot be reached at ${address}:${PORTS.control}. ${wayOut}`);
  }

  async function faultsAt(site: PlannedSite): Promise<string[]> {
    const faults = await check(site).catch((error: unknown) => {
      if (!isSilent(error) || !previous?.sites.some(({ id }) => id === site.id)) return [messageOf(error)];
      return skipUnreachable ? [] : [`${messageOf(error)} ${UNREACHABLE_ADVICE}`];
    });
    return faults.map((fault) => `${site.id}${/^[A-Z/]/.test(fault) ? ':' : ''} ${fault}`);
  }
  return (await pMap(context.sites, faultsAt, { concurrency: LOGINS_AT_ONCE })).flat();
}
