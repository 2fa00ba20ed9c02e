import { failureComment, noteComment } from '../../domain/comments/notices.ts';
import type { Log } from '../../domain/common/log.ts';
import { overHourlyLimit } from '../../domain/run/admission.ts';
import { pipelineFor } from '../../domain/run/pipelines.ts';
import { personOf, type RepoRef, type Run } from '../../domain/run/run.ts';
import { hasEnded } from '../../domain/run/states.ts';
import type { GitHubApp } from '../../github/app.ts';
import { ensureComment } from '../../github/comments.ts';
import type { Sql } from '../../store/database.ts';
import { beginCancelling, failRun } from '../../store/endings.ts';
import { once } from '../../store/idempotency.ts';
import { ensureRun, lastRunOn, type NewRun } from '../../store/runs.ts';
import type { RunWorkflows } from '../../temporal/client.ts';
import type { Admission } from '../../valkey/admission.ts';

/** What dispatching works with. Every handler may be run again after any of its steps. */
export interface Desk {
  db: Sql;
  github: GitHubApp;
  workflows: RunWorkflows;
  admission: Admission;
  log: Log;
}

/** Not a failure: the delivery's moment has not come, and it stays in the inbox. */
export class NotYet extends Error {}

export async function activeRunOn({ db }: Desk, repo: RepoRef, number: number): Promise<Run | undefined> {
  const run = await lastRunOn(db, repo.id, number);
  return run && !hasEnded(run.status) ? run : undefined;
}

export async function ensureStarted({ workflows }: Desk, { id, status }: Run): Promise<void> {
  if (status === 'pending') await workflows.start({ runId: id });
}

export async function startRun(desk: Desk, order: NewRun): Promise<void> {
  const run = await ensureRun(desk.db, order, pipelineFor(order.request));
  if (!run) throw new NotYet('another run is active on the thread');
  await ensureStarted(desk, run);
  desk.log.info(
    { runId: run.id, repo: run.repo.fullName, issue: run.issue, cause: run.request.cause },
    'A run started',
  );
}

/** A run that a person asks for counts against their hour. One past it is recorded as refused, so `retry` can take it up. */
export async function startAskedRun(desk: Desk, order: NewRun): Promise<void> {
  const { db, admission, github } = desk;
  const waitMs = await admission.enterWindow(personOf(order.requester, order.repo), order.triggerKey);
  if (!waitMs) return startRun(desk, order);
  const failure = overHourlyLimit(admission.limits, waitMs);
  const place = { repo: order.repo, number: order.request.thread.number, key: order.triggerKey };
  await say(desk, place, failureComment({ request: order.request, branch: null, target: null }, failure, github));
  await db.transaction(async (sql) => {
    const run = await ensureRun(sql, order, pipelineFor(order.request));
    if (run) await failRun(sql, run.id, failure);
  });
}

export async function cancelRun(desk: Desk, run: Run): Promise<void> {
  await beginCancelling(desk.db, run.id);
  // Only a workflow can end a run, so one that never started must start first.
  await ensureStarted(desk, run);
  await desk.workflows.cancel(run.id);
}

interface Place {
  repo: RepoRef;
  number: number;
  /** One comment is posted for each key. */
  key: string;
}

export async function say({ db, github }: Desk, { repo, number, key }: Place, body: string): Promise<void> {
  await once(db, { runId: null, activity: 'say', input: key }, (attempt) =>
    ensureComment(github.repo(repo), number, body, attempt),
  );
}

export const note = (desk: Desk, place: Place, text: string): Promise<void> => say(desk, place, noteComment(text));
