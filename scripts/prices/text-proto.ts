import { type Sku, skuPage } from '../../placement/providers/gcp/skus.js';

type Message = Record<string, unknown>;

const REPEATED = new Set(['skus', 'serviceRegions', 'pricingInfo', 'tieredRates']);

/** SKUs in protobuf's text form, a field a line, as Google's client libraries print them. */
export function parseTextSkus(text: string): Sku[] {
  const open: Message[] = [{}];
  for (const line of text.split('\n').map((raw) => raw.trim())) {
    if (line === '}') open.pop();
    const [, name, scalar] = /^(\w+)(?:: (.*)| \{)$/.exec(line) ?? [];
    if (!name) continue;
    const key = name.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase());
    const message = open[open.length - 1];
    const value: unknown = scalar === undefined ? {} : /^["\d-]/.test(scalar) ? JSON.parse(scalar) : scalar;
    if (scalar === undefined) open.push(value as Message);
    // A timestamp is a message here and a string in JSON; the importer dates its sources itself.
    if (key === 'effectiveTime') continue;
    message[key] = REPEATED.has(key) ? [...((message[key] as unknown[] | undefined) ?? []), value] : value;
  }
  return skuPage.parse(open[0]).skus;
}
