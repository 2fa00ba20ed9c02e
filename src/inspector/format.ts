import { formatDollars } from '../domain/common/money.ts';

const UNITS = [
  ['d', 86_400],
  ['h', 3600],
  ['min', 60],
  ['s', 1],
] as const;

/** Formats a duration in its two largest units, such as `2 h 5 min`. */
export function duration(ms: number): string {
  if (ms < 9950) return `${(Math.max(0, ms) / 1000).toFixed(1)} s`;
  const seconds = Math.round(ms / 1000);
  const index = UNITS.findIndex(([, size]) => seconds >= size);
  const [[unit, size] = UNITS[3], [next, nextSize] = UNITS[3]] = UNITS.slice(index);
  const rest = Math.floor((seconds % size) / nextSize);
  return `${Math.floor(seconds / size)} ${unit}${rest ? ` ${rest} ${next}` : ''}`;
}

export function ago(at: string, now: number): string {
  const seconds = (now - Date.parse(at)) / 1000;
  const [unit, size] = UNITS.find(([, each]) => seconds >= each) ?? UNITS[3];
  return unit === 's' ? 'just now' : `${Math.floor(seconds / size)} ${unit} ago`;
}

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium', hourCycle: 'h23' });

export const clock = (at: string | number): string => CLOCK.format(new Date(at));
export const moment = (at: string | number): string => MOMENT.format(new Date(at));
export const dollars = (amount: number | null): string => (amount === null ? 'Unpriced' : formatDollars(amount));
export const number = (value: number): string => value.toLocaleString('en');
export const percent = (share: number): string => `${Math.round(share * 100)}%`;
export const counted = (count: number, noun: string): string => `${number(count)} ${noun}${count === 1 ? '' : 's'}`;

/** Turns an identifier into a label, such as `timed_out` into `Timed out`. */
export const sentence = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1).replaceAll('_', ' ');

export const shortSha = (sha: string): string => sha.slice(0, 7);

const BYTES = new Intl.NumberFormat('en', { notation: 'compact', style: 'unit', unit: 'byte', unitDisplay: 'narrow' });
export const bytes = (count: number): string => BYTES.format(count);
