import { z } from 'zod';

/** Far above any real machine, and low enough that sums of them stay exact. */
const MOST = 1e9;

const machine = z.strictObject({
  name: z
    .string()
    .regex(/^[a-z0-9](?:[a-z0-9-]{0,30}[a-z0-9])?$/, 'Use at most 32 lower-case letters, digits and -, such as fra1')
    .describe('With the name fra1, the site is own:fra1.'),
  ssh: z.string().min(1).optional().describe('How to log in, as ssh takes it. Not needed for planning.'),
  address: z
    .string()
    .min(1)
    .optional()
    .describe('Where clients and other sites reach it. Default: the host that ssh reaches.'),
  location: z.string().min(1).describe('A country, a subdivision such as US-CA, or a region that it is next to.'),
  diskGiB: z.number().positive().max(MOST).describe('The room for content.'),
  portMbps: z.number().positive().max(MOST).describe('The rate that it can keep sending at.'),
  monthlyUsd: z.number().nonnegative().max(MOST).describe('Its price, counted where the plan uses it.'),
  committed: z.boolean().default(false).describe('It is paid for anyway, so its price counts in every plan.'),
  traffic: z
    .strictObject({
      includedGiB: z.number().nonnegative().max(1e12).default(0).describe('What it may send each month for nothing.'),
      usdPerGiB: z.number().nonnegative().max(MOST).describe('The price of what it sends beyond that.'),
    })
    .optional()
    .describe('What its traffic costs. Omitted: it is unmetered.'),
});
export type Machine = z.output<typeof machine>;

/** The config keys that say whose machines a plan may use. */
export const machineKeys = {
  providers: z
    .array(z.string().trim().toLowerCase().min(1))
    .default(['aws', 'gcp'])
    .describe('Who may be rented from: aws, gcp, hetzner and linode. With [], only `machines` are used.'),
  machines: z
    .array(machine)
    .max(200)
    .check(({ value, issues }) => {
      for (const [index, { name }] of value.entries()) {
        if (value.findIndex((other) => other.name === name) === index) continue;
        const message = `another machine is named ${name} too. Rename one`;
        issues.push({ code: 'custom', input: name, path: [index, 'name'], message });
      }
    })
    .default([])
    .describe('Your own Linux machines. The plan uses those that earn their price.'),
};
