import { failureComment, noteComment } from '../../domain/comments/notices.ts';
import type { Log } from '../../domain/common/log.ts';
import { overHourlyLimit } from '../../domain/run/admission.ts';
import { NO_THREAD, personOf, type RepoRef, type Run } from '../../domain/run/run.ts';
import { hasEnded } from '../../domain/run/states.ts';
import type { GitHubApp } from '../../github/app.ts';
import { ensureComment } from '../../github/comments.ts';
import type { Sql } from '../../store/database.ts';
import { beginCancelling, failRun } from '../../store/endings.ts';
import { once } from '../../store/idempotency.ts';
import { inputsByKey } from '../../store/inputs.ts';
import { ensureRun, lastRunOn, type NewRun, runTriggeredBy } from '../../store/runs.ts';
import type { RunWorkflows } from '../../temporal/client.ts';
import type { Admission } from '../../valkey/admission.ts';

/** The clients that dispatching uses. A handler may be interrupted at any point and run again. */
export interface DispatchDependencies {
  db: Sql;
  github: GitHubApp;
  workflows: RunWorkflows;
  admission: Admission;
  log: Log;
}

/** Thrown when a delivery cannot be handled yet. It is no failure: the delivery stays in the inbox. */
export class DeliveryNotReady extends Error {}

/** Thrown when a delivery must wait for a run to end. The inbox sets it aside until then. */
export class DeliveryAwaitsRun extends Error {
  readonly run: Run;

  constructor(run: Run) {
    super(`The run ${run.id} is active`);
    this.run = run;
  }
}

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

export async function signalAnswer(
  { workflows }: DispatchDependencies,
  runId: string,
  question: number | null,
): Promise<void> {
  if (question !== null) await workflows.signal(runId, { question });
}

/** Finishes what an earlier dispatch with this key began. Returns false if there was none. */
export async function resumeDelivery(deps: DispatchDependencies, key: string): Promise<boolean> {
  const [run, inputs] = await Promise.all([runTriggeredBy(deps.db, key), inputsByKey(deps.db, key)]);
  if (run) await ensureStarted(deps, run);
  for (const { runId, questionId } of inputs) await signalAnswer(deps, runId, questionId);
  return Boolean(run ?? inputs[0]);
}

/**
 * Throws `DeliveryAwaitsRun` if the thread has an active run. Call it before any GitHub request: the wait may last
 * days.
 */
export async function requireNoActiveRun(deps: DispatchDependencies, repo: RepoRef, number: number): Promise<void> {
  const run = await activeRunOn(deps, repo, number);
  if (run) await waitForRun(deps, run);
}

export async function waitForRun(deps: DispatchDependencies, run: Run): Promise<never> {
  // The run may be this delivery's own, which an earlier dispatch stored but did not start.
  await ensureStarted(deps, run);
  throw new DeliveryAwaitsRun(run);
}

export async function startRun(deps: DispatchDependencies, newRun: NewRun): Promise<void> {
  const run = await ensureRun(deps.db, newRun);
  if (!run) throw new DeliveryNotReady('another run is active on the thread');
  await ensureStarted(deps, run);
  deps.log.info({ runId: run.id, repo: run.repo.fullName, issue: run.issue, cause: run.origin.cause }, 'A run started');
}

/**
 * Starts a run that counts against its requester's hourly limit. A run over the limit is recorded as refused, so that
 * `retry` can take it up.
 */
export async function startAskedRun(deps: DispatchDependencies, newRun: NewRun): Promise<void> {
  const { db, admission, github } = deps;
  const { pipeline, input, origin } = newRun.request;
  const waitMs = await admission.enterWindow(personOf(origin.requester, newRun.repo), newRun.triggerKey);
  if (!waitMs) return startRun(deps, newRun);
  const failure = overHourlyLimit(admission.limits, waitMs);
  const target = { repo: newRun.repo, number: origin.thread.number, key: newRun.triggerKey };
  await postComment(deps, target, failureComment({ pipeline, input, branch: null, target: null }, failure, github));
  await db.transaction(async (sql) => {
    const run = await ensureRun(sql, newRun);
    if (run) await failRun(sql, run.id, failure);
  });
}

export async function cancelRun(deps: DispatchDependencies, run: Run): Promise<void> {
  await beginCancelling(deps.db, run.id);
  // Only a workflow can end a run, so one that never started must start first.
  await ensureStarted(deps, run);
  await deps.workflows.cancel(run.id);
}

export interface CommentTarget {
  repo: RepoRef;
  number: number;
  /** One comment is posted for each key. */
  key: string;
}

export async function postComment(
  { db, github }: DispatchDependencies,
  { repo, number, key }: CommentTarget,
  body: string,
): Promise<void> {
  if (number === NO_THREAD) return;
  await once(db, { runId: null, activity: 'say', input: key }, (operation) =>
    ensureComment(github.repo(repo), number, body, operation),
  );
}

export const postNote = (deps: DispatchDependencies, target: CommentTarget, text: string): Promise<void> =>
  postComment(deps, target, noteComment(text));
