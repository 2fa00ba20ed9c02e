const DAY_MS = 24 * 60 * 60 * 1000;
const TIME_OF_DAY = /(?<![\d:])\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?/g;

function spellingsOf(date: Date): string[] {
  const [year, month, day] = [date.getUTCFullYear(), `0?${date.getUTCMonth() + 1}`, `0?${date.getUTCDate()}`];
  return [
    [year, month, day],
    [month, day, year],
    [day, month, year],
  ].map((parts) => parts.join('[-/.]'));
}

/**
 * A test whose parameter is the present moment has another name in every run, and would seem removed and added.
 * Other dates and times tell tests apart, so they stay. The days on either side cover every time zone.
 */
export function withoutToday(now: number): (name: string) => string {
  const spellings = [-DAY_MS, 0, DAY_MS].flatMap((offset) => spellingsOf(new Date(now + offset)));
  const today = new RegExp(`(?<!\\d)(?:${spellings.join('|')})(?!\\d)`, 'g');
  return (name) => {
    const dateless = name.replace(today, '…');
    return dateless === name ? name : dateless.replace(TIME_OF_DAY, '…');
  };
}
