/** Streams logs into a tally, as they are, and checks them against themselves on the way. */
import { formatCount, plural } from '../../base/format.js';
import { displayPath } from '../../base/text-file.js';
import { CdnCheck } from './checks/cdn.js';
import { ClientCheck } from './checks/clients.js';
import { hashText } from './checks/hash.js';
import { Hosts } from './checks/hosts.js';
import { OverlapCheck } from './checks/overlap.js';
import { RecentRequests } from './checks/recent-requests.js';
import { percent } from './checks/share.js';
import { Findings } from './formats/findings.js';
import { type Input, type LogEntry, type LogInput, NOT_A_REQUEST, type Spelling } from './formats/input.js';
import { hostOf, isTooLong, OVER_PATH_LIMIT } from './formats/paths.js';
import { NOT_IN_CATALOG, type ObjectIndex, type SettledObjects, UNMATCHED } from './objects.js';
import { Timeline } from './periods.js';
import { type Places, UNPLACED } from './places.js';
import type { LogSpan } from './servers.js';
import { SizeCheck } from './size-check.js';
import { SlotCache } from './slot-cache.js';
import { Tally } from './tally.js';

/** From this share of a file's lines on, those that cannot be read get a warning. */
const NOTABLE_UNREAD = 0.05;

export interface LogSettings {
  /** `traffic.hosts`. */
  hosts?: readonly string[];
  /** By file, how many requests each of its own stands for. Default: 1. */
  weights?: ReadonlyMap<string, number>;
}

/** What is the same for every line of a file. */
interface LogFile {
  name: string;
  paths: Pick<SlotCache, 'slotOf'>;
  weight: number;
  checkForCdn(entry: LogEntry): void;
}

export class LogReader {
  /** With each file's weight. */
  readonly tally = new Tally();
  readonly timeline = new Timeline();
  readonly spans: LogSpan[] = [];
  /** The GETs answered 2xx or 304, matched or not: as they are, and with each file's weight. */
  readonly total = { requests: 0, bytes: 0 };
  readonly weighted = { requests: 0, bytes: 0 };
  readonly skipped = new Findings();
  readonly unmatched = new Findings();
  readonly unplaced = new Findings();
  /** Where it is, and what is wrong with it. */
  firstUnreadable: string | undefined;

  private readonly matched = { requests: 0, bytes: 0 };
  private readonly muchUnread: string[] = [];
  private readonly caches = new Map<Spelling, SlotCache>();
  private readonly recent = new RecentRequests();
  private readonly clients = new ClientCheck();
  private readonly overlap = new OverlapCheck();
  private readonly cdn = new CdnCheck();
  private readonly hosts: Hosts;
  private readonly sizes: SizeCheck;

  constructor(
    private readonly objects: ObjectIndex,
    private readonly places: Places,
    private readonly notes: Set<string>,
    private readonly settings: LogSettings,
  ) {
    this.hosts = new Hosts(settings.hosts);
    this.sizes = new SizeCheck(objects.sizeOf !== undefined);
  }

  async read({ read, format, spelling, notes = [], source }: LogInput & Input): Promise<void> {
    const name = displayPath(source.file);
    const weight = this.settings.weights?.get(source.file) ?? 1;
    const file: LogFile = { name, paths: this.pathsFor(spelling), weight, checkForCdn: this.cdn.forLog(format) };
    const span = { file: source.file, format, firstMs: Infinity, lastMs: -Infinity, lines: 0 };
    const unread = { lines: 0, first: '' };
    for (const note of notes) this.notes.add(note);

    const visit: Parameters<typeof read>[0] = (entry, line) => {
      if (typeof entry !== 'string') {
        span.lines++;
        if (entry.timeMs < span.firstMs) span.firstMs = entry.timeMs;
        if (entry.timeMs > span.lastMs) span.lastMs = entry.timeMs;
        const isCounted = this.add(entry, file);
        this.timeline.add(entry.timeMs, isCounted ? 1 : 0, isCounted ? entry.bytes : 0);
      } else if (entry === NOT_A_REQUEST) this.skipped.add("with a message of the server's");
      else {
        if (unread.lines++ === 0) unread.first = `${name}:${line}. ${entry}`;
        this.skipped.add('that cannot be read');
      }
    };
    await read(visit, { skipped: this.skipped, notes: this.notes });

    this.spans.push(span);
    if (unread.lines > 0) this.firstUnreadable ??= unread.first;
    const share = unread.lines / (unread.lines + span.lines);
    if (share >= NOTABLE_UNREAD) {
      this.muchUnread.push(
        `${percent(share)} of the lines of ${name} (${formatCount(unread.lines)}) cannot be read, and their traffic is left out. The first is ${unread.first}`,
      );
    }
  }

  /** Call once, when all is read. */
  addWarnings(objects: SettledObjects): void {
    const more = this.muchUnread.length > 1 ? ` So it is with ${plural(this.muchUnread.length - 1, 'more file')}.` : '';
    const warnings = [
      ...this.muchUnread
        .slice(0, 1)
        .map((problem) => `Warning: ${problem}${more} If the format differs, set traffic.logFormat.`),
      ...this.sizes.warnings(objects),
      ...this.cdn.warnings(),
      ...this.overlap.warnings(),
      ...this.hosts.warnings(this.matched.requests),
      ...this.clients.warnings(this.matched),
    ];
    for (const warning of warnings) this.notes.add(warning);
  }

  private pathsFor(spelling: Spelling): LogFile['paths'] {
    if (spelling === 'exact' || spelling === 'typed') return { slotOf: (path) => this.objects.slotOf(path, spelling) };
    const cache = this.caches.get(spelling) ?? new SlotCache(this.objects, spelling);
    this.caches.set(spelling, cache);
    return cache;
  }

  /** False where the line is not a client's download. */
  private add(entry: LogEntry, file: LogFile): boolean {
    const { method, status, path, bytes, client, id } = entry;
    if (method !== 'GET') return this.skip('of a method other than GET', /^[A-Z]+$/.test(method) ? method : undefined);
    if ((status < 200 || status >= 300) && status !== 304) return this.skip('not answered 2xx or 304', String(status));
    if (entry.isSubrequest) return this.skip("for a CDN's own subrequest");
    if (path !== undefined && isTooLong(path)) return this.skip(`with a path ${OVER_PATH_LIMIT}`);
    const hostText = entry.host ?? (path && hostOf(path));
    const host = hostText ? this.hosts.of(hostText) : undefined;
    if (host?.isWanted === false) return this.skip('for another host', host.name);

    const slot = path === undefined ? UNMATCHED : file.paths.slotOf(path);
    const clientHash = client === undefined ? 0 : hashText(client);
    if (id !== undefined && slot !== UNMATCHED && this.recent.isCopy(id, entry, slot, clientHash)) {
      return this.skip('for a request that was logged before');
    }
    this.total.requests++;
    this.total.bytes += bytes;
    this.weighted.requests += file.weight;
    this.weighted.bytes += bytes * file.weight;
    if (path === undefined) this.unmatched.add('for something other than an object');
    // A query may hold a token, and notes go into reports.
    else if (slot === UNMATCHED) this.unmatched.add(NOT_IN_CATALOG, path.split('?', 1)[0]);
    else {
      if (host) host.requests++;
      this.addDownload(entry, slot, file);
      if (client !== undefined) {
        this.clients.add(client, clientHash, bytes);
        this.overlap.add(entry, slot, clientHash, file.name);
      }
    }
    return true;
  }

  private addDownload(entry: LogEntry, slot: number, { weight, checkForCdn }: LogFile): void {
    const { status, bytes, sizeBytes } = entry;
    const place = this.places.ofEntry(entry);
    if (place === UNPLACED) {
      const why = this.places.whyUnplaced(entry);
      this.unplaced.add(why[0], why[1]);
    }
    if (sizeBytes !== undefined) this.objects.seeSize(slot, sizeBytes, true);
    else if (status !== 304) this.objects.seeSize(slot, bytes, false);
    this.tally.add(slot, place, weight, bytes * weight);
    this.matched.requests++;
    this.matched.bytes += bytes;
    if (status === 200) this.sizes.add(slot, bytes);
    checkForCdn(entry);
  }

  private skip(reason: string, example?: string): false {
    this.skipped.add(reason, example);
    return false;
  }
}
