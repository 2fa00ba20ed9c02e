import { PullhandError } from '../../domain/common/errors.ts';
import { type JobFailures, newFailures, readJobFailures } from '../../domain/thread/ci-failures.ts';
import type { RepoApi } from '../../github/app.ts';
import { type CiFailure, type ComparedJob, readFailure } from '../../github/ci.ts';
import { once } from '../../store/idempotency.ts';
import type { DispatchDependencies } from './actions.ts';

/**
 * The most jobs compared for one delivery. Each failing job has its own delivery, so a large matrix is still covered.
 */
const MAX_COMPARED_JOBS = 5;
const MAX_NAMED_FAILURES = 20;

async function readJob(api: RepoApi, job: CiFailure): Promise<{ failures?: JobFailures }> {
  return { failures: readJobFailures(await readFailure(api, job)) };
}

/** Returns `undefined` if the job cannot be read now, since a delivery that keeps failing would hold up its thread. */
async function failuresIn(
  { db, log }: DispatchDependencies,
  api: RepoApi,
  job: CiFailure,
): Promise<JobFailures | undefined> {
  try {
    if (!job.checkRun?.isActionsJob) return (await readJob(api, job)).failures;
    // An Actions job that has ended never changes, so its log is downloaded once for all deliveries and retries.
    const operation = { runId: null, activity: 'read_ci_log', input: job.checkRun.id };
    return (await once(db, operation, () => readJob(api, job))).failures;
  } catch (error) {
    if (error instanceof PullhandError && error.retryAfterMs) throw error;
    log.info({ err: error, job: job.name }, "A CI job's log could not be read");
    return undefined;
  }
}

/** Compares the jobs that fail on the base too. One that cannot be read, on either side, is left out. */
export async function compareJobs(
  deps: DispatchDependencies,
  api: RepoApi,
  { failing, onBase, first }: { failing: CiFailure[]; onBase: CiFailure[]; first: string | undefined },
): Promise<ComparedJob[]> {
  const shared = failing
    .filter(({ name }) => onBase.some((base) => base.name === name))
    .sort((a, b) => Number(b.name === first) - Number(a.name === first));
  const compared: ComparedJob[] = [];
  // Read the logs one at a time, since each may be megabytes.
  for (const job of shared.slice(0, MAX_COMPARED_JOBS)) {
    const own = await failuresIn(deps, api, job);
    if (!own) continue;
    const bases: JobFailures[] = [];
    for (const base of onBase.filter(({ name }) => name === job.name).slice(0, MAX_COMPARED_JOBS)) {
      const failures = await failuresIn(deps, api, base);
      if (failures) bases.push(failures);
    }
    if (bases.length)
      compared.push({ name: job.name, newFailures: newFailures(own, bases).slice(0, MAX_NAMED_FAILURES) });
  }
  return compared;
}
