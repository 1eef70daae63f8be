import { AUDIENCE_HEADER, AUDIENCE_PARAMETER, parseAudience } from '../http/audience.js';
import type { Request } from '../http/request.js';
import { parseTarget } from '../http/target.js';
import { type ManifestHead, plannedRttMs, type SiteNode } from '../manifest/manifest.js';

/** The query wins over the header, because a browser's address bar can set it. */
export function audienceOf({ url, headers }: Request): string | undefined {
  const query = parseTarget(url)?.query;
  return parseAudience((query && new URLSearchParams(query).get(AUDIENCE_PARAMETER)) || headers.get(AUDIENCE_HEADER));
}

/** What DNS would answer: the audience's entry, then the other sites by their distance from it. */
export function nodesFor(head: ManifestHead, audience: string | undefined): SiteNode[] {
  const entry = (audience && (head.entries[audience] ?? head.entries[audience.slice(0, 2)])) || head.defaultEntry;
  const distanceMs = (site: string): number => (site === entry ? -1 : plannedRttMs(head, entry, site));
  return head.sites.toSorted((a, b) => distanceMs(a.id) - distanceMs(b.id)).flatMap(({ nodes }) => nodes);
}
