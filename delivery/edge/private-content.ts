/** The parts of a serving policy that keep an object to those who have a signed link. */

const SHARED_CACHING = /^(public|private|s-maxage|proxy-revalidate)\b/i;

/** A shared cache would go on serving the object after its link has expired. */
export function privateCacheControl(cacheControl: string): string {
  const directives = cacheControl.match(/(?:[^,"]|"[^"]*")+/g)?.map((directive) => directive.trim()) ?? [];
  return ['private', ...directives.filter((directive) => directive && !SHARED_CACHING.test(directive))].join(', ');
}

/** A bucket's object may be called `paid/../a`, and no glob's `*` matches such a segment. This form of it is matched. */
export function withPlainSegments(path: string): string {
  return path.replace(/(?<=^|\/)\.{0,2}(?=\/|$)/g, '_');
}
