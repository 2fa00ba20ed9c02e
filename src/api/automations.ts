import { randomUUID } from 'node:crypto';
import type { Context } from 'hono';
import {
  type Automation,
  type AutomationRefusal,
  describeRefusal,
  requestOf,
  scheduledThread,
} from '../domain/run/automations.ts';
import { nextTimeOf } from '../domain/run/cron.ts';
import type { RepoRef, Run, RunRequest } from '../domain/run/run.ts';
import { settingsLane } from '../domain/thread/triggers.ts';
import { ifClosed } from '../github/pulls.ts';
import { readSettings } from '../github/repository.ts';
import { ensureAutomationRun, lastPullOf } from '../store/automations.ts';
import { lastDeliveryId, storeDelivery } from '../store/inbox.ts';
import { listSchedules } from '../store/schedules.ts';
import type { AUTOMATION_OPERATIONS } from './automation-operations.ts';
import { callerOf } from './caller.ts';
import { toRunBody } from './reading.ts';
import { type ApiDependencies, ApiError, badRequest, type Handlers } from './routing.ts';
import { storeApiRequest } from './run-requests.ts';
import { requireHourlyRoom, requireServed, threadBusy } from './served.ts';

const REFUSALS: Record<AutomationRefusal['reason'], [409 | 429, string]> = {
  daily_limit: [429, 'RateLimitExceeded'],
  strangers_limit: [429, 'RateLimitExceeded'],
  active: [409, 'RunActive'],
  open_pull: [409, 'PullRequestOpen'],
};

/** Starts an automation's run for an API caller, under the same limits as a scheduled run. */
export async function startAutomationRun(
  deps: ApiDependencies,
  c: Context,
  repo: RepoRef,
  request: RunRequest,
): Promise<Run> {
  const { db, github, admission, onStored } = deps;
  const lastPull = await lastPullOf(db, { repoId: repo.id, name: request.origin.automation ?? '' });
  const limits = {
    perDay: admission.limits.automationRunsPerDay,
    closedPull: await ifClosed(github.repo(repo), lastPull),
  };
  const newRun = { triggerKey: `api:${randomUUID()}`, repo, request };
  await requireHourlyRoom(deps, c, repo, newRun.triggerKey);
  const run = await db.transaction(async (sql) => {
    const outcome = await ensureAutomationRun(sql, newRun, limits);
    if (!outcome) throw threadBusy();
    if ('reason' in outcome) throw new ApiError(...REFUSALS[outcome.reason], describeRefusal(outcome));
    await storeApiRequest(sql, outcome, { command: 'start' });
    return outcome;
  });
  onStored();
  return run;
}

export function automationHandlers(deps: ApiDependencies): Pick<Handlers, keyof typeof AUTOMATION_OPERATIONS> {
  const { db, github, admission, onStored } = deps;

  /**
   * Queues a sync if the stored schedules differ from the settings, as after a missed push, so that `next_run_at` is
   * true.
   */
  async function syncIfStale(repo: RepoRef, automations: Automation[]): Promise<void> {
    const stored = await listSchedules(db, repo.id);
    const scheduled = automations.filter(({ schedule }) => schedule);
    const isStored = ({ name, schedule }: Automation): boolean =>
      stored.some((each) => each.name === name && each.cron === schedule);
    if (stored.length === scheduled.length && scheduled.every(isStored)) return;
    const key = `api:${randomUUID()}`;
    await storeDelivery(db, { key, deliveryId: key, lane: settingsLane(repo.id), trigger: { kind: 'settings', repo } });
    onStored();
  }

  return {
    async listAutomations({ query }, c) {
      const repo = await requireServed(deps, c, query.repo);
      const { automations = [] } = await readSettings(github.repo(repo));
      const isOn = admission.limits.automationRunsPerDay > 0;
      if (isOn) await syncIfStale(repo, automations);
      return {
        automations: automations.map(({ schedule = null, on = null, max_budget_usd = 0, ...automation }) => ({
          ...automation,
          max_budget_usd,
          schedule,
          on,
          next_run_at: schedule && isOn ? nextTimeOf(schedule, new Date()).toISOString() : null,
        })),
      };
    },

    async runAutomation({ params, body }, c) {
      const repo = await requireServed(deps, c, body.repo);
      const { automations = [] } = await readSettings(github.repo(repo));
      const automation = automations.find(({ name }) => name === params.name.toLowerCase());
      if (!automation) {
        const names = automations.map(({ name }) => name).join(', ') || 'none';
        throw new ApiError(
          404,
          'NotFound',
          `No automation has this name. The default branch's settings have: ${names}.`,
        );
      }
      if (automation.on)
        throw badRequest(
          `This automation runs on an event (${automation.on}), not on a schedule. To run its task, start a run on an issue.`,
        );
      const asOf = { at: new Date().toISOString(), inboxId: await lastDeliveryId(db) };
      const thread = scheduledThread(automation.name, github.login);
      return toRunBody(
        await startAutomationRun(
          deps,
          c,
          repo,
          requestOf(automation, { thread, asOf, mayChange: true, requester: callerOf(c).login }),
        ),
      );
    },
  };
}
