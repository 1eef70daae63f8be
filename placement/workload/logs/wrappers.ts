/** What log collectors put around a server's line, and the lines that a server prints besides its requests. */

const ISO_TIME = String.raw`\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-]\d\d:?\d\d)`;
const SYSLOG_TIME = String.raw`(?:\p{L}{3,5}\.? [ \d]?\d \d\d:\d\d:\d\d(?:\.\d+)?|${ISO_TIME})`;
const TAG = String.raw`[\w./@-]+(?:\[\d+\])?: `;

/** Outermost first. A line may have several. */
const WRAPPERS: readonly (readonly [start: RegExp, replacement?: string])[] = [
  // kubectl logs --prefix, and docker compose logs
  [/^\[pod\/[^\]]+\] /],
  [/^[\w.-]+ +\| /],
  // Kubernetes' files (CRI)
  [new RegExp(`^${ISO_TIME} std(?:out|err) [FP] `)],
  // Syslog by RFC 5424; then by RFC 3164, as journalctl and Fastly write it too
  [/^(?:\d+ )?<\d+>1 (?:\S+ ){5}(?:-|(?:\[[^\]]*\])+) /],
  [new RegExp(String.raw`^(?:<\d+>)?${SYSLOG_TIME} (?:\S+ )?${TAG} ?`, 'u')],
  // The --timestamps of docker and kubectl, and CloudWatch's exports
  [new RegExp(`^${ISO_TIME}[ \t]`)],
  [new RegExp(`^${TAG}`)],
  // Caddy's console format has the time before the JSON.
  [/^([\d/ :.]+)\t\S+\thttp\.log\.access\S*\t[^\t]*\t\{/, '{"ts":"$1",'],
];

/** The fields in which Docker, Fluent Bit, journald, CloudWatch, Cloud Logging and Loki keep a line. */
export const MESSAGE_FIELDS = ['log', 'message', 'MESSAGE', '@message', 'textPayload', 'line', 'msg'];

const SERVER_MESSAGE = new RegExp(
  [
    String.raw`^[IWEF]\d{4} \d\d:`,
    String.raw`\[(?:\w+:)?(?:debug|info|notice|warn|warning|error|crit|critical|alert|emerg|NOTICE|WARNING|ALERT)\]`,
    String.raw`^\S+(?:\t| +)(?:debug|info|warn|error|DBG|INF|WRN|ERR)\s`,
    String.raw`\blevel=\w+ `,
    String.raw`^(?:/docker-entrypoint|\d\d-[\w-]+\.sh: |AH\d{5}: |Proxy \S+ st|NGINX Ingress|-{10}| {2}(?:Release|Build|Repository|nginx version): )`,
  ].join('|'),
);

export type Unwrap = (text: string) => string;

/** The ways to unwrap lines like these, from the most thorough to leaving them as they are. */
export function unwrappings(lines: readonly string[]): { unwrap?: Unwrap; lines: readonly string[] }[] {
  const ways: { unwrap?: Unwrap; lines: readonly string[] }[] = [{ lines }];
  for (const [start, replacement = ''] of WRAPPERS) {
    const { unwrap: outer, lines: wrapped } = ways[0];
    if (!wrapped.some((text) => start.test(text))) continue;
    const inner: Unwrap = (text) => text.replace(start, replacement);
    ways.unshift({ unwrap: outer ? (text) => inner(outer(text)) : inner, lines: wrapped.map(inner) });
  }
  return ways;
}

/** A line of a start-up or of an error log. */
export function isServerMessage(text: string): boolean {
  return SERVER_MESSAGE.test(text.slice(0, 200));
}

/** Whether lines of an unknown format seem to be an access log's. */
export function mayHoldRequests(lines: readonly string[]): boolean {
  const isRequest = (text: string): boolean =>
    /\bGET\b|HTTP\/\d/.test(text) || (/\b20[06]\b/.test(text) && /\/\w/.test(text) && /\d\d:\d\d|\d{10}/.test(text));
  return lines.some((text) => !isServerMessage(text) && isRequest(text));
}
