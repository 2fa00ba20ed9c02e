import type { Step } from '../../src/domain/agent/conversation.ts';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { formatDollars } from '../../src/domain/common/money.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { attemptOf } from '../../src/domain/tasks/attempts.ts';
import type { Sql } from '../../src/store/database.ts';
import { reserveCall } from '../../src/store/tasks.ts';
import { definitionOf } from './definitions.ts';

const WARNING_SHARE = 0.8;

export async function requireBudget(sql: Sql, { id, turns, costUsd, settings }: Run, step: Step): Promise<void> {
  const { max_turns = 0, max_budget_usd } = settings ?? {};
  const attempt = attemptOf(step);
  const hasCallLeft = attempt ? await reserveCall(sql, id, attempt.task, max_turns) : turns < max_turns;
  if (!hasCallLeft)
    throw new PullhandError('TurnLimitExceeded', `The run reached its limit of ${max_turns} model calls.`);
  const { maxCalls = Number.POSITIVE_INFINITY } = definitionOf(step);
  if (step.execution > maxCalls)
    throw new PullhandError(
      'TurnLimitExceeded',
      `The ${step.stage} agent reached its limit of ${maxCalls} model calls.`,
    );
  if (max_budget_usd === undefined) return;
  if (costUsd === null)
    throw new PullhandError(
      'InvalidConfig',
      "The budget cannot be enforced, because a model's price or token usage is unknown.",
    );
  if (costUsd >= max_budget_usd) {
    throw new PullhandError(
      'BudgetExceeded',
      `The run has spent ${formatDollars(costUsd)} of its ${formatDollars(max_budget_usd)} budget.`,
    );
  }
}

/** Describes the remaining calls or budget if a limit is near, and otherwise returns undefined. */
export function nearLimit({ turns, costUsd, settings }: Run, step: Step): string | undefined {
  const { max_turns = Infinity, max_budget_usd = Infinity } = settings ?? {};
  const { maxCalls = Infinity } = definitionOf(step);
  const made = step.execution - 1;
  if (turns >= max_turns * WARNING_SHARE || made >= maxCalls * WARNING_SHARE)
    return `${Math.min(max_turns - turns, maxCalls - made)} model calls`;
  if (costUsd && costUsd >= max_budget_usd * WARNING_SHARE)
    return `${formatDollars(max_budget_usd - costUsd)} of ${formatDollars(max_budget_usd)}`;
  return undefined;
}
