import type { Action, ToolCall, ToolResult } from './conversation.ts';

const LONGEST_CYCLE = 4;
const ROUNDS = { nudge: 3, stop: 5 };
/** Repeating one call is cheap and can be deliberate, as when rerunning a flaky test, so allow at least this many. */
const LEAST_STEPS_TO_STOP = 8;

export const TRAIL_LENGTH = LONGEST_CYCLE * ROUNDS.stop;

/** Durations, times of day and log file names differ between calls that are otherwise the same. */
const VARYING =
  /\b\d+(?:\.\d+)? ?(?:ms|s|secs?|seconds)\b|duration_ms:? [\d.]+|\b\d\d:\d\d:\d\d\S*|\b[\da-f]{8}\.log\b/g;

/** Returns a fingerprint of a call: its name, its input, its output and the files that it left. */
export const traceOf = ({ name, input }: ToolCall, { text, lease }: ToolResult, { after }: Action): string =>
  [name, input, text.replace(VARYING, ''), after, lease?.after, ''].join('\0');

/** Decides whether to nudge or stop an agent whose latest steps repeat one call or a short cycle of calls. */
export function judgeTrail(trail: string[]): 'nudge' | 'stop' | undefined {
  for (let cycle = 1; cycle <= LONGEST_CYCLE; cycle++) {
    let steps = cycle;
    while (steps < trail.length && trail.at(-1 - steps) === trail.at(-1 - steps + cycle)) steps++;
    if (steps < cycle * ROUNDS.nudge) continue;
    if (steps >= Math.max(cycle * ROUNDS.stop, LEAST_STEPS_TO_STOP)) return 'stop';
    return steps === cycle * ROUNDS.nudge ? 'nudge' : undefined;
  }
  return undefined;
}
