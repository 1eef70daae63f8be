/** What a site and the controller say to each other: JSON lines, both ways, on one connection that the site opens. */
import { z } from 'zod';
import { address } from '../manifest/manifest.js';

export const SESSION_PROTOCOL = 'edgeplan-routes/1';

/** Each side speaks when something changes, and at least this often. */
export const HEARTBEAT_MS = 20_000;
export const SILENCE_LIMIT_MS = 2.5 * HEARTBEAT_MS;

/** The round trip to each other site; null where it does not answer. */
export const links = z.record(z.string(), z.number().nonnegative().nullable());
export type Links = z.infer<typeof links>;

export const report = z.object({
  site: z.string(),
  serial: z.int(),
  /** Where a controller that lacks this manifest can get it. */
  controlAddresses: z.array(address),
  links,
});
export type Report = z.infer<typeof report>;

export const siteRoute = z.object({
  /** The sites after the entry; the last is the target. */
  hops: z.array(z.string()).min(1),
  rttMs: z.number(),
});
export type SiteRoute = z.infer<typeof siteRoute>;

/** A route to each site that can be reached, best first. A miss takes the first that ends at a holder. */
export const forwardingTable = z.array(siteRoute);
export type ForwardingTable = z.infer<typeof forwardingTable>;

/** A table, and the sites of the manifest that it was made for. With neither, it is a heartbeat. */
export const command = z.object({ table: forwardingTable.optional(), sites: z.array(z.string()).optional() });
export type Command = z.infer<typeof command>;

/** All that the controller knows. */
export const controllerView = z.object({
  serial: z.int().optional(),
  sites: z.array(z.object({ id: z.string(), healthy: z.boolean(), links, table: forwardingTable })),
});
export type ControllerView = z.infer<typeof controllerView>;
