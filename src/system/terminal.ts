import colors from 'picocolors';
import { oneLine } from '../domain/text/clip.ts';

const STATUS_COLORS: Record<string, (text: string) => string> = {
  passed: colors.green,
  failed: colors.red,
  'check failed': colors.red,
  'not checked': colors.yellow,
  'needs attention': colors.yellow,
  timed_out: colors.red,
  waiting: colors.yellow,
  awaiting_approval: colors.yellow,
  running: colors.cyan,
};

/** Colours a text that is a status, and returns any other unchanged. */
export const colorStatus = (text: string): string => (STATUS_COLORS[text.trim()] ?? String)(text);

/** Formats rows as aligned columns, with one line for each row and `-` for a missing value. */
export function table(header: string[], rows: (string | number | null)[][]): string {
  const cells = [header, ...rows.map((row) => row.map((cell) => oneLine(String(cell ?? '-'), 1000)))];
  const widths = header.map((_, column) => Math.max(...cells.map((row) => row[column]?.length ?? 0)));
  const pad = (cell: string, column: number, row: string[]): string =>
    column === row.length - 1 ? cell : cell.padEnd(widths[column] ?? 0);
  return cells.map((row) => row.map(pad).map(colorStatus).join('  ')).join('\n');
}
