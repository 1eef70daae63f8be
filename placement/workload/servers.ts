/**
 * Finds the servers whose logs cover less time than all the logs do, and so must be scaled by their own period.
 *
 * Files whose names differ only by their rotation are one server's, and those that follow without a day's gap are one
 * stretch. A stretch that starts when another ends continues it under any name, as a replaced machine or pod does.
 */
import { sumOf } from '../../base/numbers.js';
import { displayPath } from '../../base/text-file.js';
import { DAY_MS } from '../../base/units.js';
import { formatDays } from './periods.js';

/** A shorter stretch cannot show a day's cycle, and may be a machine that ran only for a peak. */
const SHORTEST_MS = 0.95 * DAY_MS;
const COMPLETE_SHARE = 0.9;
/** A quiet server's first line comes late by chance, but not by this many times its mean gap between lines. */
const CHANCE_GAPS = 10;
/** A new machine may run beside the old one for this share of the shorter's time. */
const HANDOVER_SHARE = 0.25;

export interface LogSpan {
  file: string;
  format: string;
  firstMs: number;
  lastMs: number;
  lines: number;
}

interface Stretch extends Omit<LogSpan, 'file' | 'format'> {
  files: string[];
}

export interface ShortServer {
  files: string[];
  days: number;
  /** The days of all the logs over its own. Undefined where it has too little time to be scaled. */
  weight?: number;
}

export function shortServers(spans: readonly LogSpan[]): ShortServer[] {
  const stretches = stretchesOf(spans.filter(({ firstMs, lastMs }) => firstMs <= lastMs));
  const wholeMs = stretches.reduce((latest, { lastMs }) => Math.max(latest, lastMs), 0) - stretches[0]?.firstMs;
  const servers = joinSuccessors(stretches);
  if (servers.length < 2) return [];
  const allLines = sumOf(stretches, ({ lines }) => lines);

  return servers.flatMap((parts): ShortServer[] => {
    const coveredMs = Math.min(sumOf(parts, lengthOf), parts[parts.length - 1].lastMs - parts[0].firstMs);
    const lines = sumOf(parts, (part) => part.lines);
    const isChance = lines < CHANCE_GAPS || wholeMs - coveredMs < (CHANCE_GAPS * parts.length * coveredMs) / lines;
    if (isChance || coveredMs >= COMPLETE_SHARE * wholeMs) return [];
    const server = { files: parts.flatMap(({ files }) => files), days: coveredMs / DAY_MS };
    const inLongStretchesMs = sumOf(parts, (part) => (lengthOf(part) >= SHORTEST_MS ? lengthOf(part) : 0));
    if (inLongStretchesMs > 0.8 * coveredMs) return [{ ...server, weight: wholeMs / coveredMs }];
    const isBusy = lines / coveredMs >= (0.1 * allLines) / wholeMs;
    return parts.length === 1 && coveredMs >= DAY_MS / 24 && isBusy ? [server] : [];
  });
}

export function serverWarnings(servers: readonly ShortServer[], wholeDays: number, areScaled: boolean): string[] {
  const list = (some: readonly ShortServer[]): string => {
    const shown = some.slice(0, 3).map(({ files, days }) => `${displayPath(files[0])}, ${formatDays(days)}`);
    return `(${shown.join('; ')}${some.length > 3 ? `; ${some.length - 3} more` : ''})`;
  };
  const scaled = servers.filter(({ weight }) => areScaled && weight !== undefined);
  const others = servers.filter((server) => !scaled.includes(server));
  const problem = `Warning: some servers' logs cover less than the ${formatDays(wholeDays)} of all`;
  const ifScaled = 'A plan scales each by its own period. If they ran only that long, set traffic.periodDays.';
  const ifNot = 'They are not scaled up. If they ran all the time, add the rest of their logs.';
  return [
    ...(scaled.length > 0 ? [`${problem} ${list(scaled)}. ${ifScaled}`] : []),
    ...(others.length > 0 ? [`${problem} ${list(others)}. ${ifNot}`] : []),
  ];
}

function lengthOf({ firstMs, lastMs }: Stretch): number {
  return lastMs - firstMs;
}

/** In the order of their starts. */
function stretchesOf(spans: readonly LogSpan[]): Stretch[] {
  const latest = new Map<string, Stretch>();
  const stretches: Stretch[] = [];
  for (const { file, format, ...span } of spans.toSorted((a, b) => a.firstMs - b.firstMs)) {
    // A deployment's sites come and go, and together always have all of its traffic.
    const name = format === 'edgeplan' ? format : serverName(file);
    const last = latest.get(name);
    if (last && span.firstMs - last.lastMs < DAY_MS) {
      last.files.push(file);
      last.lastMs = Math.max(last.lastMs, span.lastMs);
      last.lines += span.lines;
    } else {
      stretches.push({ ...span, files: [file] });
      latest.set(name, stretches[stretches.length - 1]);
    }
  }
  return stretches;
}

/** Each stretch continues the server that ended last before it, if there is one. */
function joinSuccessors(stretches: readonly Stretch[]): Stretch[][] {
  const servers: Stretch[][] = [];
  for (const stretch of stretches) {
    let best: Stretch[] | undefined;
    for (const server of servers) {
      const last = server[server.length - 1];
      const hasEnded = last.lastMs - stretch.firstMs <= HANDOVER_SHARE * Math.min(lengthOf(last), lengthOf(stretch));
      if (hasEnded && last.lastMs > (best?.at(-1)?.lastMs ?? 0)) best = server;
    }
    if (best) best.push(stretch);
    else servers.push([stretch]);
  }
  return servers;
}

/** The path without what rotation adds: a number, a date, and the random id that log services put after the date. */
function serverName(file: string): string {
  const [, folder, name] = /^(.*[\\/])?(.*)$/s.exec(file) ?? [];
  const unrotated = name.replace(/\.(gz|zst)$/, '').replace(/\.\d+(?=(\.log)?$)/, '');
  const dateAt = unrotated.search(/20\d\d[-_.]?[01]\d|\d{6}/);
  const afterDate = dateAt < 0 ? [] : unrotated.slice(dateAt).split(/[^a-z\d]+/i);
  const words = [
    dateAt < 0 ? unrotated : unrotated.slice(0, dateAt),
    ...afterDate.filter((word) => /^[a-z]{2,}\d{0,2}$/.test(word)),
  ];
  const undated = (folder ?? '').replace(/(?<=[\\/])(\w+=)?20\d\d([-_\\/]?(\w+=)?\d\d){0,3}[\\/]/g, '');
  return undated + words.join('').replace(/[-_.]|log/g, '');
}
