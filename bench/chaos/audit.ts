import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Run } from '../../src/domain/run/run.ts';
import { getRun } from '../../src/store/runs.ts';
import type { WorkflowSurvey } from '../../src/temporal/survey.ts';
import type { Valkey } from '../../src/valkey/valkey.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { listProcesses } from '../cluster/process-table.ts';
import type { Outage } from './process-faults.ts';
import { findRepeats, type ModelCall, type Repeats } from './repeats.ts';
import { isBranchOf, pullsOf, type Request } from './requests.ts';
import { expectedFiles, QUESTION, SCENARIOS } from './script.ts';

/** Everything that the audit examines after a chaos run. */
export interface FinalState {
  cluster: Cluster;
  valkey: Valkey;
  survey: WorkflowSurvey;
  requests: Request[];
  calls: ModelCall[];
  outages: Outage[];
}

const botCommentsOn = ({ repo }: Request, thread: number | undefined): string[] =>
  repo.comments.flatMap(({ issue, user, body }) => (issue === thread && user.type === 'Bot' ? [body ?? ''] : []));
const branchesOf = async (request: Request): Promise<string[]> =>
  (await request.repo.branches()).filter((branch) => isBranchOf(request, branch));
const gitText = async ({ repo }: Request, ...args: string[]): Promise<string> => (await repo.git(args)).toString();

/** Returns the runs on the request's issue, and then those on its pull request. */
async function runsOf({ db }: Cluster, request: Request): Promise<Run[]> {
  const threads = [request.issue, ...pullsOf(request)].map(({ number }) => number);
  const query = 'SELECT id FROM runs WHERE repo_id = $1 AND issue = ANY ($2) ORDER BY position';
  return Promise.all(
    (await db.rows<{ id: string }>(query, [request.repo.id, threads])).map(({ id }) => getRun(db, id)),
  );
}

/** Turns a check of one request, which returns its violation or false, into a check of all requests. */
function eachRequest(check: (request: Request, runs: Run[]) => Promise<string | false>) {
  return async ({ requests, cluster }: FinalState): Promise<string[]> => {
    const violations: string[] = [];
    for (const request of requests) {
      const violation = await check(request, await runsOf(cluster, request));
      if (violation)
        violations.push(`${request.repo.fullName}#${request.issue.number} (${request.kind}): ${violation}`);
    }
    return violations;
  };
}

const FINAL_COMMENTS = { NoChanges: ['Failed.', '`NoChanges`'], cancelled: ['Cancelled.'] };

/**
 * Finds requests that did not end as their scenario says. No injected outage outlasts the retries, so none has an
 * excuse.
 */
const wrongEndings = eachRequest(async (request, runs) => {
  const { stop, isRevised } = SCENARIOS[request.kind];
  const endings = runs.map(({ errorCode, status }) => errorCode ?? status);
  if (!isDeepStrictEqual(endings, isRevised ? ['passed', 'passed'] : [stop ?? 'passed']))
    return `its runs are [${endings}]: ${runs.map(({ id, errorMessage }) => `${id} ${errorMessage ?? ''}`)}`;
  const pulls = pullsOf(request).map(({ number }) => number);
  if (pulls.length !== Number(!stop)) return `it has ${pulls.length} pull requests`;
  const comments = [request.issue.number, ...pulls].flatMap((thread) => botCommentsOn(request, thread));
  const phrases = stop ? FINAL_COMMENTS[stop] : [`Opened #${pulls[0]}.`, ...(isRevised ? ['Pushed'] : [])];
  return (
    !phrases.every((phrase) => comments.some((body) => body.includes(phrase))) &&
    `the thread says ${JSON.stringify(comments)}`
  );
});

const wrongFiles = eachRequest(async (request, [run]) => {
  if (run?.status !== 'passed') return false;
  const files: Record<string, string> = {};
  for (const path of (await gitText(request, 'diff', '--name-only', `main...${run.branch}`)).trim().split('\n'))
    files[path] = await gitText(request, 'show', `${run.branch}:${path}`);
  return !isDeepStrictEqual(files, expectedFiles(request.kind)) && JSON.stringify(files);
});

const duplicateComments = eachRequest(async (request) => {
  const kindOf = (body: string): string => body.match(QUESTION)?.[0] ?? body.match(/Stopped with/)?.[0] ?? 'status';
  const threads = [request.issue, ...pullsOf(request)].map(({ number }) => botCommentsOn(request, number));
  return threads.some((comments) => new Set(comments.map(kindOf)).size < comments.length) && JSON.stringify(threads);
});

const duplicateBranches = eachRequest(async (request) => {
  const branches = await branchesOf(request);
  return branches.length > 1 && branches.join(', ');
});

const duplicateCommits = eachRequest(async (request, runs) => {
  const count = runs[0]?.prNumber
    ? Number(await gitText(request, 'rev-list', '--count', `main..${runs[0].branch}`))
    : 0;
  return count > runs.length && `${count} commits`;
});

const repeated =
  (kind: keyof Repeats) =>
  async ({ cluster, calls, outages }: FinalState): Promise<string[]> =>
    (await findRepeats(cluster.db, calls, outages))[kind].map(
      ({ mark, worker, at }) => `${mark} by ${worker} at ${at}`,
    );

async function workspacesLeft({ cluster: { workers, folder } }: FinalState): Promise<string[]> {
  const lists = workers.map(({ name }) => readdir(join(folder, name, 'workspaces')).catch(() => []));
  return (await Promise.all(lists)).flat();
}

const rowsOf =
  (query: string) =>
  async ({ cluster }: FinalState): Promise<string[]> =>
    (await cluster.db.rows(query)).map((row) => JSON.stringify(row));

const slotsLeft = async (finalState: FinalState): Promise<string[]> => [
  ...(await rowsOf('SELECT id, slot FROM runs WHERE slot IS NOT NULL')(finalState)),
  ...(await finalState.valkey.keys('pullhand:admission:*:slots:*')),
];

/** Finds processes that killed workers had started, and any that still use a worker's folder. */
async function processesLeft({ cluster: { workers, folder } }: FinalState): Promise<string[]> {
  const orphans = workers.flatMap((worker) => worker.orphans);
  return (await listProcesses())
    .filter(
      ({ pid, command }) =>
        command.includes(`${folder}/worker`) ||
        orphans.some((orphan) => orphan.pid === pid && orphan.command === command),
    )
    .map(({ pid, command }) => `${pid} ${command.slice(0, 200)}`);
}

async function crashes({ cluster: { workers, servers } }: FinalState): Promise<string[]> {
  return [...workers, ...servers].flatMap(({ name, crashes }) => Array<string>(crashes).fill(name));
}

/** Each function returns the cases in which its invariant was violated. */
export const INVARIANTS = {
  'Requests without one pull request or one clear failure': wrongEndings,
  "Pull requests whose files differ from the script's": wrongFiles,
  'Threads with a duplicate comment': duplicateComments,
  'Requests with a second branch': duplicateBranches,
  'Pull requests with a duplicate commit': duplicateCommits,
  'Model calls repeated although the reply was stored': repeated('ofStored'),
  'Model calls repeated although their worker was healthy': repeated('needless'),
  'Leaked slots': slotsLeft,
  'Leaked locks': ({ valkey }: FinalState) => valkey.keys('pullhand:repo:*:pr_lock'),
  'Leaked leases': rowsOf(`SELECT run_id, task, state FROM leases WHERE state <> 'released'`),
  'Unfinished deliveries': rowsOf(`SELECT key, state, error FROM inbox WHERE state <> 'done'`),
  'Workflows still open': async ({ survey }: FinalState) => [...(await survey.openRuns()).keys()],
  'Leaked workspaces': workspacesLeft,
  'Leaked processes': processesLeft,
  'Servers and workers that crashed': crashes,
} satisfies Record<string, (finalState: FinalState) => Promise<string[]>>;

export type Findings = Record<string, string[]>;

export async function audit(finalState: FinalState): Promise<Findings> {
  const findings: Findings = {};
  for (const [name, check] of Object.entries(INVARIANTS)) findings[name] = await check(finalState);
  return findings;
}
