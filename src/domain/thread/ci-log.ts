import { clipMiddle, printable } from '../text/clip.ts';
import { withoutInvisibles } from '../text/visible.ts';

const TIMESTAMP = /^\ufeff?\d{4}-\d\d-\d\dT[\d:.]+Z ?/gm;

/** Of an Actions log, the step that failed, up to its last error. Without such marks, the log's end. */
export function failingPart(log: string, limit: number): string {
  const text = withoutInvisibles(printable(log).replace(TIMESTAMP, ''));
  const firstError = text.indexOf('##[error]');
  if (firstError < 0) return text.slice(-limit).toWellFormed().trim();
  const start = Math.max(0, text.lastIndexOf('##[group]Run ', firstError));
  const end = text.indexOf('\n', text.lastIndexOf('##[error]'));
  return clipMiddle(text.slice(start, end < 0 ? undefined : end).trim(), limit);
}
