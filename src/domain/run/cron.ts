import { type CronExpression, CronExpressionParser } from 'cron-parser';

/** The times at which every field matches, in UTC. Sunday is 0. */
export interface Calendar {
  minute: number[];
  hour: number[];
  dayOfMonth: number[];
  month: number[];
  dayOfWeek: number[];
}

/** The parser's own additions (seconds, `L`, `#` and the random `H`) have no counterpart in a Temporal schedule. */
const FIELD = /^(\*|\?|\d+|[a-z]{3})([,/-](\*|\d+|[a-z]{3}))*$/i;
const NAMED = /^@(hourly|daily|weekly|monthly|yearly|annually)$/;
const FORM = 'It takes five fields: minute, hour, day of the month, month and day of the week';

/** The parser refuses a list that names Sunday as both 0 and 7. */
const withOneSunday = (line: string): string => line.replace(/(?<=\s0(,\S+)?),7$/, '');

const parse = (line: string, currentDate?: Date): CronExpression =>
  CronExpressionParser.parse(withOneSunday(line.trim()), { tz: 'UTC', currentDate });

const range = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, at) => from + at);

/** Parses a cron line into calendars, any one of which may match. `problem` completes a sentence about the line. */
export function readCron(line: string): { calendars: Calendar[] } | { problem: string } {
  const parts = line.trim().split(/\s+/);
  if (!NAMED.test(line.trim()) && (parts.length !== 5 || !parts.every((part) => FIELD.test(part))))
    return { problem: `is not a valid cron line. ${FORM}` };
  let cron: CronExpression;
  try {
    cron = parse(line);
    cron.next();
  } catch {
    return { problem: `has a field that is out of range, or names a date that does not exist. ${FORM}` };
  }
  const { minute, hour, dayOfMonth, month, dayOfWeek } = cron.fields;
  if (minute.values.length > 1)
    return { problem: 'fires more than once an hour. Use a single value in the minute field' };
  const calendar = {
    minute: [...minute.values],
    hour: [...hour.values],
    dayOfMonth: dayOfMonth.values.map(Number),
    month: [...month.values],
    dayOfWeek: [...new Set(dayOfWeek.values.map((day) => Number(day) % 7))],
  };
  if (dayOfMonth.isWildcard || dayOfWeek.isWildcard) return { calendars: [calendar] };
  // If a cron line restricts both the day of the month and the day of the week, either may match.
  return {
    calendars: [
      { ...calendar, dayOfWeek: range(0, 6) },
      { ...calendar, dayOfMonth: range(1, 31) },
    ],
  };
}

export const nextTimeOf = (line: string, after: Date): Date => parse(line, after).next().toDate();
