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
export interface DispatchDependencies {
  db: Sql;
  github: GitHubApp;
  workflows: RunWorkflows;
  admission: Admission;
  log: Log;
}

/** Not a failure: the delivery's moment has not come, and it stays in the inbox. */
export class NotYet extends Error {}

export async function activeRunOn(
  { db }: DispatchDependencies,
  repo: RepoRef,
  number: number,
): Promise<Run | undefined> {
  const run = await lastRunOn(db, repo.id, number);
  return run && !hasEnded(run.status) ? run : undefined;
}

export async function ensureStarted({ workflows }: DispatchDependencies, { id, status }: Run): Promise<void> {
  if (status === 'pending') await workflows.start({ runId: id });
}

export async function startRun(deps: DispatchDependencies, order: NewRun): Promise<void> {
  const run = await ensureRun(deps.db, order, pipelineFor(order.request));
  if (!run) throw new NotYet('another run is active on the thread');
  await ensureStarted(deps, run);
  deps.log.info(
    { runId: run.id, repo: run.repo.fullName, issue: run.issue, cause: run.request.cause },
    'A run started',
  );
}

/** A run that a person asks for counts against their hour. One past it is recorded as refused, so `retry` can take it up. */
export async function startAskedRun(deps: DispatchDependencies, order: NewRun): Promise<void> {
  const { db, admission, github } = deps;
  const waitMs = await admission.enterWindow(personOf(order.requester, order.repo), order.triggerKey);
  if (!waitMs) return startRun(deps, order);
  const failure = overHourlyLimit(admission.limits, waitMs);
  const place = { repo: order.repo, number: order.request.thread.number, key: order.triggerKey };
  await postComment(
    deps,
    place,
    failureComment({ request: order.request, branch: null, target: null }, failure, github),
  );
  await db.transaction(async (sql) => {
    const run = await ensureRun(sql, order, pipelineFor(order.request));
    if (run) await failRun(sql, run.id, failure);
  });
}

export async function cancelRun(deps: DispatchDependencies, run: Run): Promise<void> {
  await beginCancelling(deps.db, run.id);
  // Only a workflow can end a run, so one that never started must start first.
  await ensureStarted(deps, run);
  await deps.workflows.cancel(run.id);
}

interface Place {
  repo: RepoRef;
  number: number;
  /** One comment is posted for each key. */
  key: string;
}

export async function postComment(
  { db, github }: DispatchDependencies,
  { repo, number, key }: Place,
  body: string,
): Promise<void> {
  await once(db, { runId: null, activity: 'say', input: key }, (operation) =>
    ensureComment(github.repo(repo), number, body, operation),
  );
}

export const postNote = (deps: DispatchDependencies, place: Place, text: string): Promise<void> =>
  postComment(deps, place, noteComment(text));
