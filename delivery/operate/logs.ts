import { ExitCode, messageOf, UserError } from '../../base/errors.js';
import { parseWhen } from '../../base/when.js';
import { connect } from '../admin-api/client.js';
import { controlAddress } from '../manifest/manifest.js';
import type { Fleet } from './fleet.js';

/** The members that are read here. The rest pass through, for the planner to check. */
interface LogLine {
  country?: string;
  client?: string;
}

export interface LogSummary {
  requests: number;
  withCountry: number;
  /** Nodes whose lines are missing or incomplete, and why. */
  failures: string[];
}

/** `7d`, `12h`, `30m` or `90s` before now, or an ISO date or time. */
export function parseSince(text: string, nowMs = Date.now()): number {
  const sinceMs = parseWhen(text, 'past', nowMs);
  if (Number.isNaN(sinceMs))
    throw new UserError(`--since takes a span such as 7d or 12h, or a date such as 2026-01-31, not "${text}".`);
  return Math.max(0, sinceMs);
}

/** Every node's access log, node by node, with countries filled in. It keeps its tally in `summary`. */
export async function* collectLogs(
  fleet: Fleet,
  sinceMs: number,
  countryOf: (address: string) => string | undefined,
  summary: LogSummary,
): AsyncGenerator<LogLine> {
  for (const site of fleet.sites) {
    for (const address of site.nodes.map(controlAddress)) {
      const node = connect(address, fleet.credentials);
      try {
        for await (const lines of node.logs(sinceMs)) {
          for (const line of lines) {
            const record = JSON.parse(line) as LogLine;
            record.country ??= record.client && countryOf(record.client);
            summary.requests++;
            if (record.country) summary.withCountry++;
            yield record;
          }
        }
      } catch (error) {
        if (error instanceof UserError) throw error;
        summary.failures.push(`${site.id} (${messageOf(error)})`);
      } finally {
        node.close();
      }
    }
  }
  if (summary.failures.length === fleet.sites.flatMap(({ nodes }) => nodes).length && summary.requests === 0) {
    throw new UserError(`No site answers: ${summary.failures.join(', ')}. Run \`edgeplan up\`.`, ExitCode.failed);
  }
}
