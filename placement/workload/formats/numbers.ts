/** Numbers as people write them: `1.5 GB`, `1,5 GiB`, `1,234,567`, `1 234`, `12k`. */
export type Mark = '.' | ',';

export interface Amount {
  /** What it is worth under each decimal mark that it allows: `1,234` allows both, and `1,5` only the comma. */
  readings: Reading[];
  unit: string;
}

export interface Reading {
  mark: Mark;
  value: number;
}

const AMOUNT = /^\+?([\d.,]+(?:e[+-]?\d+)?)\s*([a-z]*)$/i;
const FORMS = {
  '.': /^(\d+|[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3}|(?=\.\d))(\.\d*)?(e[+-]?\d+)?$/i,
  ',': /^(\d+|[1-9]\d{0,2}(\.\d{3})+|(?=,\d))(,\d+)?(e[+-]?\d+)?$/i,
};
const POWERS = 'kmgtp';
const WORDS = /^(?:(kilo|mega|giga|tera|peta)|(kibi|mebi|gibi|tebi|pebi))bytes?$/;
const COUNTS = new Map([
  ['', 1],
  ['k', 1e3],
  ['K', 1e3],
  ['M', 1e6],
]);

/** As `Number`, which is several times slower for the plain digits that logs are full of. */
export function toNumber(value: unknown): number {
  if (typeof value !== 'string' || value.length > 15) return Number(value);
  let whole = 0;
  for (let at = 0; at < value.length; at++) {
    const digit = value.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return Number(value);
    whole = whole * 10 + digit;
  }
  return whole;
}

export function parseAmount(text: string): Amount | undefined {
  // Spreadsheets guard text with ="…" or a leading apostrophe. Spaces and apostrophes also group digits.
  const bare = text
    .normalize('NFKC')
    .trim()
    .replace(/^="(.*)"$|^'/, '$1')
    .replace(/(?<=\d)[\s'’_](?=\d{3}(?!\d))/g, '');
  const [, digits, unit] = AMOUNT.exec(bare) ?? [];
  if (digits === undefined) return undefined;
  const readings: Reading[] = [];
  if (FORMS['.'].test(digits)) readings.push({ mark: '.', value: Number(digits.replaceAll(',', '')) });
  if (FORMS[','].test(digits))
    readings.push({ mark: ',', value: Number(digits.replaceAll('.', '').replace(',', '.')) });
  return readings.length > 0 ? { readings, unit } : undefined;
}

/** `GB` is decimal. `GiB` is binary, and so is `G`, as `ls -h` and `du -h` print it. */
export function unitBytes(unit: string): number | undefined {
  const name = unit.toLowerCase();
  if (name === 'b' || name === 'byte' || name === 'bytes') return 1;
  const word = WORDS.exec(name);
  if (!word && !/^[kmgtp]i?b?$/.test(name)) return undefined;
  const isDecimal = word ? word[1] !== undefined : name[1] === 'b';
  return (isDecimal ? 1000 : 1024) ** (POWERS.indexOf(name[0]) + 1);
}

export function unitCount(unit: string): number | undefined {
  return COUNTS.get(unit);
}
