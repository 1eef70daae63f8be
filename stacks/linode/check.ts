import * as linode from '@pulumi/linode';
import { messageOf } from '../../base/errors.js';
import type { PlannedSite } from '../../placement/plan/plan.js';
import type { CheckContext } from '../site/site.js';
import { ordersVms } from '../site/sold-out.js';

/**
 * This is the first call to Linode, and runs in a preview too, so it is where a missing token shows. The provider
 * tells which services a region has for this account, but not which types are in stock.
 */
export async function checkSites({ sites, previous, parent }: CheckContext): Promise<string[]> {
  async function check({ id, contentDisk }: PlannedSite): Promise<string[]> {
    const region = id.slice('linode:'.length);
    const needed = [
      'Linodes',
      'Cloud Firewall',
      'Metadata',
      ...(contentDisk?.volumesGB.length ? ['Block Storage'] : []),
    ];
    try {
      const [{ capabilities }, { unavailables }] = await Promise.all([
        linode.getRegion({ id: region }, { parent }),
        linode.getAccountAvailability({ region }, { parent }),
      ]);
      const lacking = needed.filter((service) => !capabilities.includes(service) || unavailables.includes(service));
      if (lacking.length === 0) return [];
      return [`${id} does not offer this account ${lacking.join(', ')}. Put the region in \`regions.exclude\`.`];
    } catch (error) {
      const wayOut = 'Set LINODE_TOKEN to a token that may write Linodes, Volumes and Firewalls, and read the account.';
      return [`${id}: Linode cannot be asked about the region (${messageOf(error).trim()}). ${wayOut}`];
    }
  }
  return (await Promise.all(sites.filter((site) => ordersVms(site, previous)).map(check))).flat();
}
