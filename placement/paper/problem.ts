/** An instance as dense arrays, and the one function that checks and prices a placement of it. */
import { UserError } from '../../base/errors.js';
import { formatCount } from '../../base/format.js';
import type { Instance } from './instance.js';

/** `total` bounds the sum on a server. `per-content` bounds each content alone, as the paper's constraints do. */
export type CapacityForm = 'total' | 'per-content';

/** Servers times contents times limited resources. */
const MAX_CELLS = 20_000_000;
/** The relative error allowed in a sum: it lets 0.1 and 0.2 fit in 0.3. */
export const ROUNDING = 1e-12;

/** A pair is one content on one server, numbered `content * servers + server`. */
export interface Problem {
  servers: number;
  contents: number;
  /** Only those whose total can exceed some server's capacity. */
  resources: number;
  resourceNames: string[];
  replicas: Int32Array;
  fixedCost: Float64Array;
  /** By pair; infinite where the content does not fit on the server even alone. */
  cost: Float64Array;
  /** At `pair * resources + resource`. */
  need: Float64Array;
  /** At `server * resources + resource`; always finite. */
  capacity: Float64Array;
}

/** The chosen pairs. */
export type Placement = Int32Array;

export function exceeds(load: number, capacity: number): boolean {
  return load > capacity * (1 + ROUNDING);
}

function own<Value>(record: Record<string, Value> | undefined, key: string): Value | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}

export function toProblem({ servers, contents }: Instance, form: CapacityForm): Problem {
  const limited = [...new Set(servers.flatMap((server) => Object.keys(server.capacity ?? {})))];
  const cells = servers.length * contents.length * Math.max(1, limited.length);
  if (cells > MAX_CELLS) {
    const size = `Servers × contents × limited resources is ${formatCount(cells)}`;
    throw new UserError(`${size}, and the limit is ${formatCount(MAX_CELLS)}. Group the contents that are alike.`);
  }

  const cost = new Float64Array(servers.length * contents.length);
  const columns = limited.map((name) => ({
    name,
    need: new Float64Array(cost.length),
    capacity: servers.map((server) => own(server.capacity, name) ?? Infinity),
    mostLoad: servers.map(() => 0),
  }));
  for (const [k, content] of contents.entries()) {
    for (const [j, server] of servers.entries()) {
      const pair = k * servers.length + j;
      const here = own(content.on, server.id);
      const needs = here?.needs ? { ...content.needs, ...here.needs } : (content.needs ?? {});
      if (columns.some(({ name, capacity }) => exceeds(own(needs, name) ?? 0, capacity[j]))) {
        cost[pair] = Infinity;
        continue;
      }
      cost[pair] =
        here?.cost ??
        Object.keys(needs).reduce((sum, name) => sum + needs[name] * (own(server.unitCost, name) ?? 0), 0);
      for (const { name, need, mostLoad } of columns) {
        need[pair] = own(needs, name) ?? 0;
        mostLoad[j] += need[pair];
      }
    }
  }

  const binding = columns.filter(
    ({ capacity, mostLoad }) => form === 'total' && mostLoad.some((load, j) => exceeds(load, capacity[j])),
  );
  const resources = binding.length;
  const need = new Float64Array(cost.length * resources);
  const capacity = new Float64Array(servers.length * resources);
  for (const [r, column] of binding.entries()) {
    for (let pair = 0; pair < cost.length; pair++) need[pair * resources + r] = column.need[pair];
    for (const j of servers.keys()) capacity[j * resources + r] = Math.min(column.capacity[j], column.mostLoad[j]);
  }
  return {
    servers: servers.length,
    contents: contents.length,
    resources,
    resourceNames: binding.map(({ name }) => name),
    replicas: Int32Array.from(contents, (content) => Math.min(content.replicas ?? 1, servers.length + 1)),
    fixedCost: Float64Array.from(servers, (server) => server.fixedCost ?? 0),
    cost,
    need,
    capacity,
  };
}

/** The pairs that a content may take. */
export function pairsOf({ servers, cost }: Problem, content: number): number[] {
  const pairs: number[] = [];
  for (let pair = content * servers; pair < (content + 1) * servers; pair++) {
    if (cost[pair] < Infinity) pairs.push(pair);
  }
  return pairs;
}

/** Infinite if the placement breaks a constraint. */
export function costOf(problem: Problem, placement: Placement): number {
  const { servers, resources, need, capacity } = problem;
  const copies = new Int32Array(problem.contents);
  const load = new Float64Array(capacity.length);
  const used = new Set<number>();
  let total = 0;
  for (const pair of new Set(placement.toSorted())) {
    const server = pair % servers;
    copies[(pair - server) / servers]++;
    used.add(server);
    total += problem.cost[pair];
    for (let r = 0; r < resources; r++) load[server * resources + r] += need[pair * resources + r];
  }
  if (copies.some((count, content) => count < problem.replicas[content])) return Infinity;
  if (load.some((amount, limit) => exceeds(amount, capacity[limit]))) return Infinity;
  for (const server of used) total += problem.fixedCost[server];
  return total;
}
