/** The names of months, which a server writes in its own language. */
const ENGLISH = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const LANGUAGES = 'en de de-AT fr es ca pt it nl sv da nb fi pl cs sk hu ro tr el ru uk bg id ja ko zh'.split(' ');
/** In use, but no longer in Unicode's tables. */
const OLDER_NAMES = { mrz: 3 };

let monthsByName: Map<string, Set<number>> | undefined;

/** From 1 to 12. Undefined for a name that is unknown, or that two languages use for different months. */
export function monthNumber(name: string): number | undefined {
  if (/^\d+$/.test(name)) return Number(name);
  const key = plain(name);
  if (ENGLISH.includes(key)) return ENGLISH.indexOf(key) + 1;
  monthsByName ??= readNames();
  const months = monthsByName.get(key);
  return months?.size === 1 ? [...months][0] : undefined;
}

function readNames(): Map<string, Set<number>> {
  const byName = new Map(Object.entries(OLDER_NAMES).map(([name, month]) => [name, new Set([month])]));
  for (const language of LANGUAGES) {
    // Some languages inflect the name in a date.
    const styles = (['short', 'long'] as const).flatMap((month) => [{ month }, { month, day: 'numeric' as const }]);
    for (const style of styles) {
      const format = new Intl.DateTimeFormat(language, { ...style, timeZone: 'UTC' });
      for (let month = 1; month <= 12; month++) {
        const date = Date.UTC(2001, month - 1, 15);
        const part = format.formatToParts(date).find(({ type }) => type === 'month');
        const name = (style.month === 'short' && !('day' in style) ? format.format(date) : part?.value) ?? '';
        for (const form of formsOf(name)) byName.set(form, (byName.get(form) ?? new Set<number>()).add(month));
      }
    }
  }
  return byName;
}

/** As it is and cut to three letters; and both as they read when a legacy code page is taken for UTF-8. */
function formsOf(name: string): string[] {
  return [name, name.slice(0, 3)].flatMap((form) => [form, form.replace(/[À-ÿ]/g, '\uFFFD')]).map(plain);
}

function plain(name: string): string {
  return name
    .normalize('NFD')
    .toLowerCase()
    .replace(/[\p{M}.]/gu, '');
}
