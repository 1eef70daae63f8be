/** The file that `edgeplan solve` reads: abstract servers and contents, with resources of any name. */
import { z } from 'zod';
import { printable } from '../../base/format.js';
import { readJsonFile } from '../../base/json-file.js';
import { didYouMean } from '../../base/suggest.js';

/** A double holds every whole number up to about nine times this. */
const MAX_AMOUNT = 1e15;

const amount = z.number().min(0).max(MAX_AMOUNT);
const id = z.string().min(1);

/** zod drops the key `__proto__` without a word, which would drop a limit or a price with it. */
function byName<Value>(value: z.ZodType<Value>): z.ZodType<Record<string, Value>> {
  const isSafe = (record: unknown): boolean => !record || !Object.hasOwn(record, '__proto__');
  return z.unknown().refine(isSafe, '"__proto__" cannot be a name; rename it').pipe(z.record(z.string(), value));
}
const byResource = byName(amount);

const server = z.strictObject({
  id,
  capacity: byResource.optional(),
  unitCost: byResource.optional(),
  fixedCost: amount.optional(),
});

const content = z.strictObject({
  id,
  needs: byResource.optional(),
  replicas: z.int().positive().optional(),
  on: byName(z.strictObject({ cost: amount.optional(), needs: byResource.optional() })).optional(),
});

const instanceSchema = z
  .object({ servers: z.array(server), contents: z.array(content) })
  .superRefine((instance, context) => {
    const complain = (message: string, ...path: PropertyKey[]): void =>
      context.addIssue({ code: 'custom', message, path });
    for (const list of ['servers', 'contents'] as const) {
      const seen = new Set<string>();
      for (const [index, { id }] of instance[list].entries()) {
        if (seen.has(id)) complain(`"${id}" is used twice; give each its own id`, list, index, 'id');
        seen.add(id);
      }
    }
    const serverIds = new Set(instance.servers.map(({ id }) => id));
    for (const [index, { on }] of instance.contents.entries()) {
      for (const id of Object.keys(on ?? {})) {
        if (!serverIds.has(id)) complain(`no server has the id "${id}"`, 'contents', index, 'on');
      }
    }
  });
export type Instance = z.infer<typeof instanceSchema>;

/** Resources may have any names, so a misspelt one is no error: its limit or its price would just not apply. */
export function idleResourceWarnings({ servers, contents }: Instance): string[] {
  const needed = new Set<string>();
  for (const { needs, on = {} } of contents) {
    for (const amounts of [needs, ...Object.values(on).map((there) => there.needs)]) {
      for (const name in amounts) needed.add(name);
    }
  }
  const offered = new Set(servers.flatMap(({ capacity, unitCost }) => Object.keys({ ...capacity, ...unitCost })));
  return [...offered]
    .filter((name) => !needed.has(name))
    .map((name) =>
      printable(`No content needs "${name}", so its limits and costs do not apply.${didYouMean(name, needed)}`),
    );
}

export function readInstance(file: string): Promise<Instance> {
  return readJsonFile(file, 'an instance', instanceSchema, { version: 1 });
}
