const MONTH_MS = 30.44 * 86_400_000;

/** Returns how many releases have followed the one of `since` by `date`, if one comes every `months`. */
export const releasesSince = (since: string, date: Date, months: number): number =>
  Math.max(0, Math.floor((date.getTime() - Date.parse(since)) / (months * MONTH_MS)));
