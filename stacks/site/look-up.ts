import { ExitCode, messageOf, UserError } from '../../base/errors.js';
import type { SiteContext } from './site.js';

/**
 * The zones that offer a site's VM type, sorted. It is the first call to the site's cloud and runs in a preview too,
 * so this is where missing credentials show. `hint` continues "Check your credentials, …".
 */
export async function lookUpZones(
  { site }: SiteContext,
  hint: string,
  find: () => Promise<string[]>,
): Promise<string[]> {
  const zones = await find().catch((error: unknown) => {
    const problem = `Cannot list the zones of ${site.id}. Check your credentials, ${hint}.`;
    throw new UserError(`${problem}\n${messageOf(error).trim()}`, ExitCode.failed, { cause: error });
  });
  if (zones.length > 0) return zones.toSorted();
  throw new UserError(
    `No zone of ${site.id} offers ${site.vmType} to this account. ` +
      "Put the region in `regions.exclude`, or remove the type from the region's vmTypes in edgeplan.prices.json.",
  );
}
