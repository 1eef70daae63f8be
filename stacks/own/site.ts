/** A site on one of the user's own machines. Nothing is rented, so all that it declares is the installation. */
import { output } from '@pulumi/pulumi';
import { installOn } from '../disk-site/install.js';
import { Machine } from '../provider/resources/machine.js';
import { PORTS } from '../site/service.js';
import type { SiteContext, SiteParts } from '../site/site.js';
import { locate } from './locate.js';

export { checkSites } from './check.js';

export async function buildSite(context: SiteContext): Promise<SiteParts> {
  const { name, parent, site, config } = context;
  const { destination, address } = await locate(config, site.id);
  const control = { host: address, port: PORTS.control };
  const { claim } = new Machine(name, { site: site.id, destination, control }, { parent });
  const host = { label: 'machine', id: claim, address: output(address), login: { destination }, bootSeconds: 0 };
  return { vms: [installOn(context, host)] };
}
