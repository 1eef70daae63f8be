/** What the sites' nodes tell each other about the stack's ACME certificate. `delivery/acme/keeper.ts` has the flow. */
import { z } from 'zod';

/** The calls under this path are the only ones besides GET that a node may make. */
export const ACME_PATH = '/v1/acme/';

export const issuedCertificate = z.object({
  /** PEM: the chain, leaf first, and its key. */
  cert: z.string(),
  key: z.string(),
  directory: z.string(),
  /** By the clock of the node that ordered it. The latest wins. */
  atMs: z.number(),
});
export type IssuedCertificate = z.infer<typeof issuedCertificate>;

export const acmeRecord = z.object({
  certificate: issuedCertificate.optional(),
  /** The latest order that failed, or that had to leave a name out. `serial` is of the manifest at the time. */
  failure: z.object({ atMs: z.number(), inARow: z.int(), message: z.string(), serial: z.int() }).optional(),
});
export type AcmeRecord = z.infer<typeof acmeRecord>;

export const acmeNews = acmeRecord.extend({
  /** Random, and new at each start. Of two nodes that claim the next order, the lower goes on. */
  id: z.string(),
  /** Of its manifest. */
  serial: z.int().optional(),
  phase: z.enum(['idle', 'claiming', 'ordering']),
});
export type AcmeNews = z.infer<typeof acmeNews>;

/** An HTTP-01 challenge (RFC 8555 §8.3). */
export const challenge = z.object({
  token: z.string().regex(/^[\w-]{1,256}$/),
  answer: z.string().regex(/^[\w.-]{1,512}$/),
});
export type Challenge = z.infer<typeof challenge>;
