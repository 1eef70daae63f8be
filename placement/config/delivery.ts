import { z } from 'zod';

const headerValue = z.string().regex(/^[\x20-\x7e]+$/, 'Use printable ASCII on one line.');

/** Headers that describe the body or the route, and so are the edge's alone to set. */
const EDGE_HEADERS =
  /^(accept-ranges|access-control-.*|cache-(control|status)|connection|content-(length|range|type)|date|etag|keep-alive|last-modified|trailer|transfer-encoding|upgrade|vary|via)$/i;

const headerName = z
  .string()
  .regex(/^[\w!#$%&'*+.^`|~-]+$/, 'This is not a header name.')
  .refine((name) => !EDGE_HEADERS.test(name), 'The edge sets this header. See cacheControl, contentType and cors.');

const corsOrigin = z
  .string()
  .regex(/^(\*|[a-z][a-z0-9+.-]*:\/\/[a-z0-9.:[\]-]+)$/, 'Use "*", or an origin such as https://example.com.');

const servingRule = z.strictObject({
  match: z.string().min(1).describe('A glob over object paths.'),
  cacheControl: headerValue.optional().describe('The Cache-Control header.'),
  cors: z.array(corsOrigin).optional().describe('Origins whose pages may read these objects, or "*" for all.'),
  contentType: headerValue.optional().describe('The media type, in place of the one that the extension gives.'),
  compress: z.boolean().optional().describe('Whether to try Brotli and gzip. Default: by media type.'),
  headers: z
    .record(headerName, headerValue)
    .optional()
    .describe('Further response headers. `Content-Encoding` marks files that are compressed already.'),
  signed: z.boolean().optional().describe('Whether these objects are private, and served only by a signed link.'),
});

/** The base64 of an Ed25519 key's SubjectPublicKeyInfo. No private key has this form. */
const signingKey = z
  .string()
  .regex(
    /^MCowBQYDK2VwAyEA[A-Za-z0-9+/]{43}=$/,
    'Use the public key that `edgeplan sign keygen` printed. It starts with MCow.',
  );

const limits = z.strictObject({
  connections: z
    .int()
    .min(1)
    .optional()
    .describe('The most connections, and the most requests, that one address may have open. Default: 500.'),
  requestsPerSecond: z
    .int()
    .min(1)
    .optional()
    .describe('Requests and new connections a second from one address. Twice as many may come at once. Default: 1000.'),
  exempt: z
    .array(z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], 'Use an address, or a network such as 192.0.2.0/24.'))
    .optional()
    .describe('Addresses and networks with no limit, such as your own proxies. Default: 127.0.0.1 and ::1.'),
});
export type Limits = z.infer<typeof limits>;

/**
 * How edges answer. This goes into the manifest, and a node refuses one with a key that it does not know. So a key
 * that a released node lacks has no default here: a config that does not use it still suits that node.
 */
export const serving = z
  .strictObject({
    index: z
      .string()
      .regex(/^[^/]+$/, 'Give a file name with no folder.')
      .default('index.html')
      .describe('The object that is served for a path that ends in a slash.'),
    cacheControl: headerValue.default('public, max-age=300').describe('Cache-Control, where no rule sets it.'),
    cacheMiB: z
      .int()
      .min(0)
      .default(64)
      .describe('Memory in each edge process for hot objects of up to 2 MiB. 0 turns the cache off.'),
    diskCacheGiB: z
      .number()
      .min(0)
      .optional()
      .describe(
        "Disk on each node for objects that other sites hold. Default: 4, or 0 where cacheMiB is 0. On a bucket site, a quarter of the VM's cache is the default and the most.",
      ),
    redirectToHttps: z
      .boolean()
      .optional()
      .describe('Whether plain HTTP to a name that the certificate covers is redirected. Default: false.'),
    limits: limits.optional().describe('What one client address may take of each edge process.'),
    signingKeys: z
      .array(signingKey)
      .max(8)
      .optional()
      .describe('Public keys. A link that any of them signed opens the objects of a `signed` rule.'),
    rules: z
      .array(servingRule)
      .default([])
      .describe('Headers by path. Every rule that matches applies, and a later one wins.'),
  })
  .refine(({ rules, signingKeys }) => signingKeys?.length || !rules.some(({ signed }) => signed), {
    path: ['rules'],
    error: 'A rule with `signed` needs a key in serving.signingKeys. `edgeplan sign keygen FILE` makes one.',
  })
  .prefault({})
  .describe('How edges answer. A change here moves no data.');
export type Serving = z.infer<typeof serving>;

/** It has no default: the choice of an authority, and of its terms, is the user's. */
const acme = z
  .strictObject({
    directory: z
      .url({ protocol: /^https$/, error: 'Use the https URL of an ACME directory.' })
      .describe('The authority, such as https://acme-v02.api.letsencrypt.org/directory. Naming it accepts its terms.'),
    email: z.email('Use an email address.').optional().describe('Where the authority may write to you.'),
  })
  .optional()
  .describe('Has the sites get and renew a certificate for `domain` and their own names.');

export const deliveryKeys = { serving, acme };
