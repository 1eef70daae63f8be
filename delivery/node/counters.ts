/** Each counter's label and meaning. Its Prometheus name is `edgeplan_NAME_total`. */
export const COUNTERS = {
  responses: { label: 'status', help: 'Answers to clients.' },
  client_bytes: { label: 'source', help: 'Body bytes sent to clients, by where they came from.' },
  peer_received_bytes: { label: 'site', help: 'Body bytes received from each neighbouring site.' },
  peer_requests: { label: 'site', help: 'Requests sent to each neighbouring site.' },
  peer_failures: { label: 'site', help: 'Requests to each neighbouring site that got no content.' },
  cut_responses: { label: 'by', help: 'Bodies that ended early, by the client or by the edge.' },
  refusals: { label: 'limit', help: 'Connections and requests that were turned away, by the limit that they met.' },
} as const;

export type CounterName = keyof typeof COUNTERS;
export type Counters = Partial<Record<CounterName, Record<string, number>>>;

export function count(counters: Counters, name: CounterName, label: string | number, amount = 1): void {
  counters[name] ??= {};
  counters[name][label] = (counters[name][label] ?? 0) + amount;
}

export function sumCounters(parts: Counters[]): Counters {
  const sum: Counters = {};
  for (const part of parts) {
    for (const [name, values] of Object.entries(part)) {
      for (const [label, amount] of Object.entries(values)) count(sum, name as CounterName, label, amount);
    }
  }
  return sum;
}
