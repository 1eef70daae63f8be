import type { Duplex } from 'node:stream';
import { messageOf } from '../../base/errors.js';
import { parseLines, toLine } from '../../base/lines.js';
import type { ManifestKeeper } from '../admin-api/manifest-keeper.js';
import { log } from '../node/log.js';
import { type Command, type ControllerView, HEARTBEAT_MS, type Report, report } from '../routes/messages.js';
import { linkMatrix, tableOf } from '../routes/tables.js';
import { callerOf, NOT_A_MEMBER } from '../trust/identity.js';
import type { Members } from '../trust/members.js';

/** How long a controller that has just started waits for sites that have not reported. */
const GATHER_MS = 2500;

interface Session {
  socket: Duplex;
  report?: Report;
  sentTable?: string;
}

/**
 * Turns the sites' reports into forwarding tables. Tables depend on nothing but the manifest and the open sessions,
 * so a restarted controller arrives at the same ones.
 */
export class Controller {
  readonly #manifests: ManifestKeeper;
  readonly #members: Members;
  readonly #onReport: (report: Report) => void;
  readonly #sessions = new Set<Session>();
  /** Tables made from some of the reports would move routes, only to move them back. */
  #gathering = true;
  #gatherTimer: NodeJS.Timeout | undefined;

  constructor(manifests: ManifestKeeper, members: Members, onReport: (report: Report) => void = () => {}) {
    this.#manifests = manifests;
    this.#members = members;
    this.#onReport = onReport;
  }

  /** Serves one node of a site until it goes. It may report only for the site that its certificate names. */
  async attend(socket: Duplex): Promise<void> {
    const session: Session = { socket };
    if (this.#sessions.size === 0) this.#gather();
    this.#sessions.add(session);
    const heartbeat = setInterval(() => socket.write(toLine({} satisfies Command)), HEARTBEAT_MS);
    try {
      for await (const latest of parseLines(socket, report)) {
        const { name } = callerOf(socket);
        if (latest.site !== name) throw new Error(`${name} may not report for ${latest.site}.`);
        if (!this.#members.admits(socket)) throw new Error(NOT_A_MEMBER);
        const changed = JSON.stringify(latest) !== JSON.stringify(session.report);
        session.report = latest;
        this.#onReport(latest);
        if (changed) this.dispatch();
      }
    } catch (error) {
      log(`The session with ${session.report?.site ?? 'a site'} ended: ${messageOf(error)}`);
    } finally {
      clearInterval(heartbeat);
      socket.destroy();
      this.#sessions.delete(session);
      this.dispatch();
    }
  }

  /** Sends each node its table, where that has changed. */
  dispatch(): void {
    if (this.#sessions.size === 0) return;
    const { sites } = this.view();
    if (this.#gathering && sites.some(({ id }) => this.#reportsOf(id).length === 0)) return;
    for (const session of this.#sessions) {
      const table = sites.find(({ id }) => id === session.report?.site)?.table;
      const line = toLine({ table, sites: sites.map(({ id }) => id) } satisfies Command);
      if (!table || line === session.sentTable) continue;
      session.sentTable = line;
      session.socket.write(line);
    }
  }

  view(): ControllerView {
    const head = this.#manifests.current?.head;
    if (!head) return { sites: [] };
    const reporting = head.sites.map(({ id }) => this.#reportsOf(id).length > 0);
    const rttMs = linkMatrix(head, (site) => this.#reportsOf(site).map(({ links }) => links));
    // A site is down only when every site that reports agrees, so one bad link takes nothing out.
    const healthy = head.sites.map((_, to) => {
      const witnesses = rttMs.filter((_, from) => from !== to && reporting[from]);
      return witnesses.length > 0 ? witnesses.some((row) => row[to] < Infinity) : reporting[to];
    });
    // A silent site's links are only planned ones, and must not make a dead site look reachable through it.
    const usable = rttMs.map((row, from) => row.map((ms, to) => (reporting[from] || healthy[to] ? ms : Infinity)));
    const sites = head.sites.map(({ id }, from) => ({
      id,
      healthy: healthy[from],
      links: Object.fromEntries(
        head.sites.flatMap((peer, to) =>
          to === from || !reporting[from] ? [] : [[peer.id, rttMs[from][to] < Infinity ? rttMs[from][to] : null]],
        ),
      ),
      table: tableOf(head, id, usable),
    }));
    return { serial: head.serial, sites };
  }

  #reportsOf(site: string): Report[] {
    return [...this.#sessions].flatMap(({ report }) => (report?.site === site ? [report] : []));
  }

  #gather(): void {
    this.#gathering = true;
    clearTimeout(this.#gatherTimer);
    this.#gatherTimer = setTimeout(() => {
      this.#gathering = false;
      this.dispatch();
    }, GATHER_MS);
  }
}
