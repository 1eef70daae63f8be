import type { Request } from './request.js';
import { parseTarget } from './target.js';

/** Names the audience of a request: to the front door, and from the front door to a site. */
export const AUDIENCE_HEADER = 'edgeplan-audience';
export const AUDIENCE_PARAMETER = 'audience';

/** An ISO 3166 code such as `DE` or `US-CA`, in upper case; undefined for anything else. */
export function parseAudience(text: unknown): string | undefined {
  return typeof text === 'string' && /^[a-z]{2}(-[a-z0-9]{1,3})?$/i.test(text) ? text.toUpperCase() : undefined;
}

/** The query wins over the header, because a browser's address bar can set it. */
export function audienceOf({ url, headers }: Request): string | undefined {
  const query = parseTarget(url)?.query;
  return parseAudience((query && new URLSearchParams(query).get(AUDIENCE_PARAMETER)) || headers.get(AUDIENCE_HEADER));
}

/** The planned entry of an audience, else that of its country, else the default. */
export function entryOf(
  plan: { entries: Record<string, string>; defaultEntry: string },
  audience: string | undefined,
): string {
  return (audience && (plan.entries[audience] ?? plan.entries[audience.slice(0, 2)])) || plan.defaultEntry;
}
