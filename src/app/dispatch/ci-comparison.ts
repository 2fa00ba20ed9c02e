import { PullhandError } from '../../domain/common/errors.ts';
import { type JobFailures, newFailures, readJobFailures } from '../../domain/thread/ci-failures.ts';
import { lacksOnlySecrets } from '../../domain/thread/missing-secrets.ts';
import type { RepoApi } from '../../github/app.ts';
import { type CiFailure, type ComparedJob, readFailure } from '../../github/ci.ts';
import { once } from '../../store/idempotency.ts';
import type { DispatchDependencies } from './actions.ts';

/**
 * The most jobs compared for one delivery. Each failing job has its own delivery, so a large matrix is still covered.
 */
const MAX_COMPARED_JOBS = 5;
const MAX_JOBS_READ = 30;
const MAX_NAMED_FAILURES = 20;

interface JobReading {
  failures?: JobFailures;
  lacksOnlySecrets?: boolean;
}

async function parseJob(api: RepoApi, job: CiFailure): Promise<JobReading> {
  const log = await readFailure(api, job);
  return { failures: readJobFailures(log), lacksOnlySecrets: lacksOnlySecrets(log) };
}

/** Returns nothing of a job that cannot be read now, since a delivery that keeps failing would hold up its thread. */
async function readJob({ db, log }: DispatchDependencies, api: RepoApi, job: CiFailure): Promise<JobReading> {
  try {
    if (!job.checkRun?.isActionsJob) return await parseJob(api, job);
    // An Actions job that has ended never changes, so its log is downloaded once for all deliveries and retries.
    const operation = { runId: null, activity: 'read_ci_log', input: job.checkRun.id };
    return await once(db, operation, () => parseJob(api, job));
  } catch (error) {
    if (error instanceof PullhandError && error.retryAfterMs) throw error;
    log.info({ err: error, job: job.name }, "A CI job's log could not be read");
    return {};
  }
}

/** Returns the Actions jobs that failed only for want of the secrets that GitHub keeps from Dependabot. */
export async function jobsLackingSecrets(
  deps: DispatchDependencies,
  api: RepoApi,
  failing: CiFailure[],
): Promise<CiFailure[]> {
  const lacking: CiFailure[] = [];
  for (const job of failing.filter(({ checkRun }) => checkRun?.isActionsJob).slice(0, MAX_JOBS_READ))
    if ((await readJob(deps, api, job)).lacksOnlySecrets) lacking.push(job);
  return lacking;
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
    const { failures: own } = await readJob(deps, api, job);
    if (!own) continue;
    const bases: JobFailures[] = [];
    for (const base of onBase.filter(({ name }) => name === job.name).slice(0, MAX_COMPARED_JOBS)) {
      const { failures } = await readJob(deps, api, base);
      if (failures) bases.push(failures);
    }
    if (bases.length)
      compared.push({ name: job.name, newFailures: newFailures(own, bases).slice(0, MAX_NAMED_FAILURES) });
  }
  return compared;
}
