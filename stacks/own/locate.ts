import { lookup } from 'node:dns/promises';
import { isIPv4, isIPv6 } from 'node:net';
import { UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import type { Config } from '../../placement/config/schema.js';
import { hostOf } from '../ssh/ssh.js';

/** One word that ssh cannot take for an option. */
const DESTINATION = /^[^-\s\p{Cc}][^\s\p{Cc}]*$/u;
const HOST_NAME = /^(?![\d.]+$)\w[\w.-]*$/;

/** How to log in to a site's machine, and the IPv4 address that serves it. An error's message follows the site's id. */
export async function locate({ machines }: Config, site: string): Promise<{ destination: string; address: string }> {
  const index = machines.findIndex(({ name }) => `own:${name}` === site);
  const key = (name: string): string => `machines[${index}].${name}`;
  if (index < 0) throw new UserError('is not among the `machines` of the config.');
  const [destination, named] = [machines[index].ssh?.trim(), machines[index].address?.trim()];
  if (!destination) throw new UserError(`has no login. Set ${key('ssh')}, such as deploy@203.0.113.7.`);
  if (!DESTINATION.test(destination) || /^[^:/]+:\d+$/.test(destination)) {
    throw new UserError(
      `has "${printable(destination)}" as ${key('ssh')}. Use user@host, ssh://user@host:port, or a name in ~/.ssh/config.`,
    );
  }
  const host = named ?? (await hostOf(destination));
  if (isIPv4(host)) return { destination, address: host };
  const found = HOST_NAME.test(host) ? await lookup(host, { family: 4, all: true }).catch(() => []) : [];
  // Sorted, so that a resolver's order is never a change.
  const [address] = found.map((each) => each.address).sort();
  if (address) return { destination, address };
  const fault = isIPv6(host) ? 'which is not IPv4' : 'for which no IPv4 address was found';
  throw new UserError(`is at "${printable(host)}", ${fault}. Set ${key('address')} to its public IPv4 address.`);
}
