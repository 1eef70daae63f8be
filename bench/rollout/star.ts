/** Hosts that each have a link of their own to one switch. This process's own namespace is one of them. */
import { execFileSync } from 'node:child_process';
import { Host, LINK_UP, type LinkShape, startLinks } from '../transfer/hosts.js';

/** Each host's end of its link. */
export const DEVICE = 'uplink';

const addressOf = (link: number): string => `198.18.0.${link + 1}`;

/** Only for a process that has entered a namespace of its own. `shape` is that of each link. */
export async function withStar<T>(count: number, shape: LinkShape, run: (hosts: Host[]) => Promise<T>): Promise<T> {
  const hosts = Array.from({ length: count }, (_, index) => new Host(addressOf(index + 1)));
  const own = { name: `${process.pid}`, run: (...[tool, ...args]: string[]) => execFileSync(tool, args) };
  const ends = [own, ...hosts];
  const centre = new Host('');
  try {
    await startLinks(
      centre,
      shape,
      'star',
      ends.map((_, link) => `link${link}`),
    );
    for (const [link, end] of ends.entries()) {
      centre.run('ip', 'link', 'set', `link${link}`, 'netns', end.name, 'name', DEVICE);
      end.run('ip', 'address', 'add', `${addressOf(link)}/24`, 'dev', DEVICE);
      end.run('ip', 'link', 'set', DEVICE, ...LINK_UP);
    }
    return await run(hosts);
  } finally {
    for (const host of [...hosts, centre]) await host.close();
  }
}
