import { parseDuration } from '../domain/common/duration.ts';
import { parseDollars } from '../domain/common/money.ts';
import type { OperatorLimits } from '../domain/project/settings.ts';
import type { AdmissionLimits } from '../domain/run/admission.ts';
import { BUDGET_RANGE, TURNS_RANGE } from '../domain/run/options.ts';
import type { Env } from './env.ts';

const MOST = 1_000_000;

export function readAdmission(env: Env): AdmissionLimits {
  env.matching(
    'PULLHAND_ALLOWED_OWNERS',
    /^@?[\w-]+(\s*,\s*@?[\w-]+)*,?$/,
    'names of users or organizations, separated by commas',
  );
  return {
    owners: env.list('PULLHAND_ALLOWED_OWNERS')?.map((owner) => owner.replace('@', '').toLowerCase()),
    runs: env.integer('PULLHAND_MAX_RUNS', 1, MOST) ?? 20,
    runsPerRepo: env.integer('PULLHAND_MAX_RUNS_PER_REPO', 1, MOST) ?? 10,
    runsPerUser: env.integer('PULLHAND_MAX_RUNS_PER_USER', 1, MOST) ?? 3,
    runsPerUserHour: env.integer('PULLHAND_RUNS_PER_USER_HOUR', 1, MOST) ?? 10,
    automationRunsPerDay: env.integer('PULLHAND_AUTOMATION_RUNS_PER_DAY', 0, MOST) ?? 50,
  };
}

export function readOperatorLimits(env: Env): OperatorLimits {
  const budget = env.text('PULLHAND_MAX_BUDGET_USD');
  const timeout = env.text('PULLHAND_TIMEOUT');
  const max_budget_usd = budget === undefined ? undefined : (parseDollars(budget) ?? 0);
  if (
    max_budget_usd !== undefined &&
    (max_budget_usd < BUDGET_RANGE.minimum || max_budget_usd > BUDGET_RANGE.maximum)
  ) {
    env.wrong('PULLHAND_MAX_BUDGET_USD', `dollars from ${BUDGET_RANGE.minimum} to ${BUDGET_RANGE.maximum}`);
  }
  if (timeout && !parseDuration(timeout)) env.wrong('PULLHAND_TIMEOUT', 'a duration such as 90m or 8h');
  const checkTimeout = env.text('PULLHAND_MAX_CHECK_TIMEOUT') ?? '2h';
  if (!parseDuration(checkTimeout)) env.wrong('PULLHAND_MAX_CHECK_TIMEOUT', 'a duration such as 90m or 2h');
  return {
    maxCheckTimeout: checkTimeout,
    max_turns: env.integer('PULLHAND_MAX_TURNS', TURNS_RANGE.minimum, TURNS_RANGE.maximum),
    max_budget_usd,
    timeout,
  };
}
