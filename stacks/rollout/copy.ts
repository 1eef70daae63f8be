/** Makes the missing copies in rounds. One round is enough unless something fails. */
import { messageOf } from '../../base/errors.js';
import { plural, printable } from '../../base/format.js';
import { ORIGIN } from '../../placement/bill/charges.js';
import type { Content } from './content.js';
import { holds, learnHashes, missingCopies } from './copies.js';
import type { Fleet, Store } from './fleet.js';
import type { Operation } from './operation.js';
import { type Outcome, type ShipContext, shipAll } from './ship.js';
import { planShipments, routeOf } from './shipments.js';

/** A route that fails this often with nothing to show for it is given up for the next cheapest. */
const TRIES = 2;

export interface CopyContext extends ShipContext {
  fleet: Fleet;
  content: Content[];
}

/** A route is not at fault where its source never got what it was to pass on. Giving it up would take a dearer one. */
function isAtFault(
  { shipment: { from, to, objects, awaited }, wasCutOff }: Outcome,
  stores: readonly Store[],
): boolean {
  const [source, target] = [from, to].map((old) => stores.find(({ name }) => old !== ORIGIN && name === old.name));
  if (wasCutOff || (source && [...awaited].some((object) => !holds(source, object)))) return false;
  return !(target && objects.some((object) => holds(target, object)));
}

/**
 * Starts from the fleet's last stock. Resolves once the listing of each planned holder's every store shows each of its
 * objects, with the right size and hash.
 */
export async function copyMissing(context: CopyContext, operation: Operation): Promise<void> {
  const { fleet, job, content } = context;
  const failures = new Map<string, number>();
  const [doubted, givenUp] = [new Set<string>(), new Map<string, string>()];
  let outcomes: Outcome[] = [];
  for (;;) {
    operation.signal.throwIfAborted();
    learnHashes(content, fleet.stores);

    for (const outcome of outcomes) {
      const route = routeOf(outcome.shipment.from, outcome.shipment.to);
      if (outcome.error !== undefined && !outcome.wasCutOff) doubted.add(route);
      if (!isAtFault(outcome, fleet.stores)) continue;
      const reason = printable(messageOf(outcome.error ?? 'what arrived has another size or hash'));
      operation.warn(`Copying from ${route} failed: ${reason}`);
      failures.set(route, (failures.get(route) ?? 0) + 1);
      if (failures.get(route) === TRIES) givenUp.set(route, reason);
    }

    const missing = missingCopies(job, content, fleet.stores);
    if (missing.length === 0) return;
    const { shipments, stranded } = planShipments(job, missing, fleet.stores, { doubted, givenUp });
    if (shipments.length === 0) {
      const { object, to } = stranded.find((copy) => givenUp.has(routeOf(ORIGIN, copy.to))) ?? stranded[0];
      const reason = givenUp.get(routeOf(ORIGIN, to));
      const copies = plural(stranded.length, 'copy', 'copies');
      throw new Error(`${copies} could not be made, such as "${object.path}" on ${to.name}: ${reason}`);
    }
    outcomes = await shipAll(context, shipments, operation);
    operation.status('Verifying the copies');
    await fleet.takeStock();
  }
}
