import { intervalOf } from '../../domain/evaluation/statistics.ts';
import { isSettled, type Outcome } from './results.ts';

export const percent = (rate: number): string => `${Math.round(rate * 100)}%`;

export const isResolved = ({ grade }: Outcome): boolean => grade?.status === 'resolved';

/** Returns why a task counts neither as resolved nor as unresolved, if it does not. */
export function whyNotCounted(outcome: Outcome | undefined): string | undefined {
  if (!outcome) return 'It has not been run yet.';
  if (!isSettled(outcome) || !outcome.turns)
    return `The run ended with ${outcome.error_code}. ${outcome.error_message ?? ''}`.trim();
  if (!outcome.grade) return 'It has not been graded yet.';
  return outcome.grade.status === 'ungraded' ? outcome.grade.reason : undefined;
}

export function describeRate(resolved: number, tasks: number): string {
  const [low, high] = intervalOf(resolved, tasks);
  return tasks ? `${percent(resolved / tasks)} (${percent(low)} to ${percent(high)})` : 'unknown';
}
