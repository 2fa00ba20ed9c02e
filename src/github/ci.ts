import pRetry from 'p-retry';
import type { FailedJob } from '../domain/run/artifacts.ts';
import type { ReportedFailure } from '../domain/run/run.ts';
import { clipMiddle } from '../domain/text/clip.ts';
import { visibleText } from '../domain/text/visible.ts';
import { failingPart } from '../domain/thread/ci-log.ts';
import type { RepoApi } from './app.ts';
import { isRefusal, RateLimited } from './errors.ts';

export const FAILED_CONCLUSIONS = ['failure', 'timed_out', 'startup_failure'];
export const FAILED_STATES = ['failure', 'error'];

/** The most cancelled jobs whose annotations are read. One that fails in a matrix cancels all the others. */
const MAX_CANCELLED_JOBS = 20;
const TIMED_OUT = /exceeded the maximum execution time/;

/** Actions ends a job that runs out of time as `cancelled`. Only an annotation tells it from one that was cancelled. */
export const mayHaveTimedOut = (run: { conclusion: string | null; output: { annotations_count: number } }): boolean =>
  run.conclusion === 'cancelled' && run.output.annotations_count > 0;

/** Only this many bytes from the end of a log are kept. */
const MAX_LOG_BYTES = 8_000_000;
/**
 * Time out early: a firewall may silently drop the connection to the log store, and the context stage has only two
 * minutes.
 */
const LOG_TIMEOUT_MS = 25_000;
const SHOWN_LOG_CHARACTERS = 12_000;

/** A job that fails on the base too, and what fails in it only on the pull request. */
export interface ComparedJob {
  name: string;
  newFailures: string[];
}

/** What a repair is started with: the webhook's failure, and the comparison that led to the repair. */
export interface RepairedFailure extends ReportedFailure {
  compared?: ComparedJob[];
}

export interface CiFailure extends ReportedFailure {
  /** Set if the job has been compared with the base's. */
  newFailures?: string[];
  checkRun?: { id: number; isActionsJob: boolean; hasAnnotations: boolean };
}

/**
 * Returns undefined if GitHub refuses the request. An installation may lack the permission for one source, and logs
 * expire, but the other sources are still useful.
 */
async function ifReadable<Result>(request: Promise<Result>): Promise<Result | undefined> {
  try {
    return await request;
  } catch (error) {
    if (isRefusal(error, [403, 404, 410])) return undefined;
    throw error;
  }
}

/**
 * Returns the failed check runs and statuses of a commit. GitHub's listings can lag behind a webhook, so `reported` is
 * included unless they list that check.
 */
export async function failuresOn(api: RepoApi, ref: string, reported?: RepairedFailure): Promise<CiFailure[]> {
  const [runs = [], combined] = await Promise.all([
    ifReadable(
      api.call(({ paginate, rest }, where) => paginate(rest.checks.listForRef, { ...where, ref, per_page: 100 })),
    ),
    ifReadable(api.call(({ rest }, where) => rest.repos.getCombinedStatusForRef({ ...where, ref, per_page: 100 }))),
  ]);
  const others = runs.filter(({ app }) => `${app?.slug}[bot]` !== api.login);
  const failed = others.filter(({ conclusion }) => FAILED_CONCLUSIONS.includes(conclusion ?? ''));
  for (const run of others.filter(mayHaveTimedOut).slice(0, MAX_CANCELLED_JOBS))
    if (TIMED_OUT.test((await ifReadable(annotationsOf(api, Number(run.id)))) ?? '')) failed.push(run);
  const failedRuns = failed.map(({ id, name, output, app }) => ({
    name,
    summary: [output.title, output.summary, output.text].filter(Boolean).join('\n'),
    checkRun: {
      id: Number(id),
      isActionsJob: app?.slug === 'github-actions',
      hasAnnotations: output.annotations_count > 0,
    },
  }));
  const failedStatuses = (combined?.data.statuses ?? [])
    .filter(({ state }) => FAILED_STATES.includes(state))
    .map(({ context, description }) => ({ name: context, summary: description ?? '' }));
  const listed = [...runs.map(({ name }) => name), ...(combined?.data.statuses ?? []).map(({ context }) => context)];
  const unlisted = reported && !listed.includes(reported.name) ? [reported] : [];
  const failures = [...failedRuns, ...failedStatuses, ...unlisted].map((failure) => ({
    ...failure,
    newFailures: reported?.compared?.find(({ name }) => name === failure.name)?.newFailures,
  }));
  // Jobs with new failures come first, since the builder is told of the first few jobs only.
  const rank = ({ newFailures }: CiFailure): number => (newFailures ? (newFailures.length ? 0 : 2) : 1);
  return failures.sort((a, b) => rank(a) - rank(b));
}

function endOfLog(api: RepoApi, job_id: number): Promise<string> {
  return api.call(async ({ rest }, where) => {
    const request = { parseSuccessResponseBody: false, signal: AbortSignal.timeout(LOG_TIMEOUT_MS) };
    const { data } = await rest.actions.downloadJobLogsForWorkflowRun({ ...where, job_id, request });
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of data as AsyncIterable<Uint8Array>) {
      chunks.push(chunk);
      size += chunk.length;
      while (chunks.length > 1 && size > MAX_LOG_BYTES) size -= chunks.shift()?.length ?? 0;
    }
    return Buffer.concat(chunks).toString();
  });
}

/**
 * Returns the failing part of a job's log. It gives up quickly, since logs are on other hosts, which may be blocked.
 */
async function failingPartOfLog(api: RepoApi, jobId: number): Promise<string> {
  try {
    const log = await pRetry(() => endOfLog(api, jobId), {
      retries: 2,
      maxRetryTime: LOG_TIMEOUT_MS / 2,
      shouldRetry: ({ error }) => !(error instanceof RateLimited || isRefusal(error, [403, 404, 410])),
    });
    return failingPart(log, SHOWN_LOG_CHARACTERS);
  } catch (error) {
    if (error instanceof RateLimited) throw error;
    return "The job's log could not be read. Find what the job runs in its workflow file, and run that.";
  }
}

async function annotationsOf(api: RepoApi, check_run_id: number): Promise<string> {
  const { data } = await api.call(({ rest }, where) =>
    rest.checks.listAnnotations({ ...where, check_run_id, per_page: 50 }),
  );
  return data.map(({ path, start_line, message }) => `${path}:${start_line}: ${message}`).join('\n');
}

/** Returns an Actions job's log, which holds its annotations too, or any other check's summary and annotations. */
export async function readFailure(api: RepoApi, { summary, checkRun }: CiFailure): Promise<string> {
  if (checkRun?.isActionsJob) return endOfLog(api, checkRun.id);
  return checkRun?.hasAnnotations ? `${summary}\n${await annotationsOf(api, checkRun.id)}` : summary;
}

function describeComparison(newFailures: string[]): string {
  if (!newFailures.length) return 'This job fails in the same way on the base. Leave it.';
  const lines = newFailures.map((failure) => `- ${failure}`);
  return ['This job fails on the base too. Only these failures are new, and are yours to fix:', ...lines].join('\n');
}

export async function explainFailure(api: RepoApi, failure: CiFailure): Promise<FailedJob> {
  const { name, summary, checkRun, newFailures } = failure;
  const [log, annotations] = await Promise.all([
    checkRun?.isActionsJob ? failingPartOfLog(api, checkRun.id) : undefined,
    checkRun?.hasAnnotations ? ifReadable(annotationsOf(api, checkRun.id)) : undefined,
  ]);
  const reported = clipMiddle(visibleText(`${summary}\n${annotations ?? ''}`), SHOWN_LOG_CHARACTERS / 2);
  const comparison = newFailures && describeComparison(newFailures);
  const details = [comparison, reported, log].filter(Boolean).join('\n\n');
  return { name, details: details || 'GitHub has no details of this failure.' };
}
