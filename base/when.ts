const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** The time that a date such as `2026-01-31` names, or a span such as `7d` from now. NaN for anything else. */
export function parseWhen(text: string, spanGoes: 'past' | 'future', nowMs = Date.now()): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)([smhd])$/.exec(text) ?? [];
  if (unit) return nowMs + (spanGoes === 'past' ? -1 : 1) * Number(amount) * UNIT_MS[unit];
  return /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : Number.NaN;
}
