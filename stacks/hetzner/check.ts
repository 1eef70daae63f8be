import * as hcloud from '@pulumi/hcloud';
import { messageOf } from '../../base/errors.js';
import type { PlannedSite } from '../../placement/plan/plan.js';
import type { CheckContext } from '../site/site.js';
import { ordersVms, SOLD_OUT_ADVICE } from '../site/sold-out.js';

/** This is the first call to Hetzner, and runs in a preview too, so it is where a missing token shows. */
export async function checkSites({ sites, previous, parent }: CheckContext): Promise<string[]> {
  async function check({ id, vmType }: PlannedSite): Promise<string[]> {
    try {
      const { locations } = await hcloud.getServerType({ name: vmType }, { parent });
      if (locations.some(({ name, available }) => `hetzner:${name}` === id && available)) return [];
      return [`${id} has no ${vmType} to order now. ${SOLD_OUT_ADVICE}`];
    } catch (error) {
      const wayOut = "Set HCLOUD_TOKEN to a project's token that may read and write.";
      return [`${id}: Hetzner cannot be asked about ${vmType} (${messageOf(error).trim()}). ${wayOut}`];
    }
  }
  return (await Promise.all(sites.filter((site) => ordersVms(site, previous)).map(check))).flat();
}
