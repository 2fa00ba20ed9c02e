import { clipMiddle, printable } from '../text/clip.ts';
import { withoutInvisibles } from '../text/visible.ts';

const TIMESTAMP = /^\ufeff?\d{4}-\d\d-\d\dT[\d:.]+Z ?/gm;

const STEP_START = /^##\[group\]Run /m;
const GROUP_END = '##[endgroup]';

const textOf = (log: string): string => withoutInvisibles(printable(log).replace(TIMESTAMP, ''));

export interface Step {
  /** The first line of the step's command. Empty if the log has no step markers. */
  name: string;
  /** The step's script, inputs and variables, as the log repeats them. */
  header?: string;
  output: string;
}

/** Returns each step of an Actions log that has an error, up to its last error. Any other log is one step. */
export function failingSteps(log: string): Step[] {
  const text = textOf(log);
  const steps = text.split(STEP_START).flatMap((part, index) => {
    const lastError = part.lastIndexOf('##[error]');
    if (lastError < 0) return [];
    const end = part.indexOf('\n', lastError);
    const step = part.slice(0, end < 0 ? undefined : end);
    if (index === 0) return [{ name: '', output: step }];
    // A step opens with a group that repeats its script and its variables.
    const [name = ''] = step.split('\n', 1);
    const groupEnd = step.indexOf(GROUP_END);
    return [
      {
        name,
        header: step.slice(0, Math.max(0, groupEnd)),
        output: step.slice(groupEnd < 0 ? name.length : groupEnd + GROUP_END.length),
      },
    ];
  });
  return steps.length ? steps : [{ name: '', output: text }];
}

/** Returns an Actions log from the first failing step to the last error. For any other log, returns its end. */
export function failingPart(log: string, limit: number): string {
  const text = textOf(log);
  const firstError = text.indexOf('##[error]');
  if (firstError < 0) return text.slice(-limit).toWellFormed().trim();
  const start = Math.max(0, text.lastIndexOf('##[group]Run ', firstError));
  const end = text.indexOf('\n', text.lastIndexOf('##[error]'));
  return clipMiddle(text.slice(start, end < 0 ? undefined : end).trim(), limit);
}
