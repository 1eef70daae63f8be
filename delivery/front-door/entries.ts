import { entryOf } from '../http/audience.js';
import { type ManifestHead, plannedRttMs, type SiteNode } from '../manifest/manifest.js';

/** What DNS would answer: the audience's entry, then the other sites by their distance from it. */
export function nodesFor(head: ManifestHead, audience: string | undefined): SiteNode[] {
  const entry = entryOf(head, audience);
  const distanceMs = (site: string): number => (site === entry ? -1 : plannedRttMs(head, entry, site));
  return head.sites.toSorted((a, b) => distanceMs(a.id) - distanceMs(b.id)).flatMap(({ nodes }) => nodes);
}
