import { isDeepStrictEqual } from 'node:util';
import type { Run } from '../../src/domain/run.ts';
import type { Valkey } from '../../src/limits/valkey.ts';
import { runsAbout } from '../../src/store/runs.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { listProcesses } from '../cluster/process-table.ts';
import { expectedFiles, type ModelCall, type Request } from './requests.ts';

/** What a chaos run leaves to be judged. */
export interface Aftermath {
  cluster: Cluster;
  valkey: Valkey;
  requests: Request[];
  calls: ModelCall[];
  /** When frozen workers woke. */
  wakings: number[];
}

/** A request that a worker was sending as it froze arrives this soon after it wakes. Nothing can call it back. */
const IN_FLIGHT_MS = 2000;

const saidOn = ({ repo, issue }: Request): string[] =>
  repo.comments.flatMap(({ issue: number, user, body }) =>
    number === issue.number && user.type === 'Bot' ? [body ?? ''] : [],
  );
const isBranchOf = ({ issue }: Request, branch = ''): boolean => branch.startsWith(`pullhand/${issue.number}-`);
const branchesOf = async (request: Request): Promise<string[]> =>
  (await request.repo.branches()).filter((branch) => isBranchOf(request, branch));
const gitText = async ({ repo }: Request, ...args: string[]): Promise<string> => (await repo.git(args)).toString();

/** Makes a judge of all requests from one that gives a single request's fault, if it has one. */
function eachRequest(judge: (request: Request, runs: Run[]) => Promise<string | false>) {
  return async ({ requests, cluster }: Aftermath): Promise<string[]> => {
    const faults: string[] = [];
    for (const request of requests) {
      const fault = await judge(request, await runsAbout(cluster.db, request.repo.id, request.issue.number));
      if (fault) faults.push(`${request.repo.fullName}#${request.issue.number} (${request.kind}): ${fault}`);
    }
    return faults;
  };
}

const wrongEndings = eachRequest(async (request, [run, ...others]) => {
  if (!run?.endedAt || others.length) return `its runs are [${[run, ...others].map((each) => each?.status)}]`;
  const pulls = request.repo.pulls.filter(({ pull_request }) => isBranchOf(request, pull_request?.head));
  const words = run.status === 'passed' ? [`Opened #${pulls[0]?.number}.`] : ['Failed;', `\`${run.errorCode}\``];
  if (pulls.length !== Number(run.status === 'passed')) return `it is ${run.status} with ${pulls.length} pull requests`;
  const said = saidOn(request);
  return !words.every((word) => said.some((body) => body.includes(word))) && `the thread says ${JSON.stringify(said)}`;
});

const wrongFiles = eachRequest(async (request, [run]) => {
  if (run?.status !== 'passed') return false;
  const files: Record<string, string> = {};
  for (const path of (await gitText(request, 'diff', '--name-only', `main...${run.branch}`)).trim().split('\n'))
    files[path] = await gitText(request, 'show', `${run.branch}:${path}`);
  return !isDeepStrictEqual(files, expectedFiles(request)) && JSON.stringify(files);
});

const duplicateComments = eachRequest(async (request) => {
  const kinds = saidOn(request).map((body) => ['Stopped with', 'can answer'].find((words) => body.includes(words)));
  return new Set(kinds).size < kinds.length && JSON.stringify(saidOn(request));
});

const duplicateBranches = eachRequest(async (request) => {
  const branches = await branchesOf(request);
  return branches.length > 1 && branches.join(', ');
});

const duplicateCommits = eachRequest(async (request, [run]) => {
  const count = run?.prNumber ? Number(await gitText(request, 'rev-list', '--count', `main..${run.branch}`)) : 1;
  return count !== 1 && `${count} commits`;
});

/** The calls for a step that came after a reply to that step was stored. */
export async function callsForStoredReplies({ cluster, calls, wakings }: Aftermath): Promise<{
  inFlight: ModelCall[];
  needless: ModelCall[];
}> {
  const stored = await cluster.db.rows<{ mark: string; at: string }>(
    `SELECT substring(data::text FROM 'reply-[0-9]+') AS mark, created_at AS at FROM events WHERE type = 'model_reply'`,
  );
  const storedAt = new Map(
    stored.map(({ mark, at }) => [calls.find((call) => call.mark === mark)?.step, Date.parse(at)]),
  );
  if (storedAt.has(undefined) || !storedAt.size) throw new Error('The stored replies do not match the calls');
  const late = calls.filter(({ step, at }) => at > (storedAt.get(step) ?? Number.POSITIVE_INFINITY));
  const inFlight = late.filter(({ at }) => wakings.some((woke) => at >= woke && at < woke + IN_FLIGHT_MS));
  return { inFlight, needless: late.filter((call) => !inFlight.includes(call)) };
}

async function slotsLeft({ cluster, valkey }: Aftermath): Promise<string[]> {
  const runs = await cluster.db.rows<{ id: string }>('SELECT id FROM runs WHERE slot IS NOT NULL');
  return [...runs.map(({ id }) => id), ...(await valkey.keys('pullhand:admission:*:slots:*'))];
}

/** What killed workers had started, and whatever still works on a worker's disk. */
async function processesLeft({ cluster: { workers, folder } }: Aftermath): Promise<string[]> {
  const orphans = workers.flatMap((worker) => worker.orphans);
  return (await listProcesses())
    .filter(
      ({ pid, command }) =>
        command.includes(`${folder}/worker`) ||
        orphans.some((orphan) => orphan.pid === pid && orphan.command === command),
    )
    .map(({ pid, command }) => `${pid} ${command.slice(0, 200)}`);
}

async function crashes({ cluster: { workers, servers } }: Aftermath): Promise<string[]> {
  return [...workers, ...servers].flatMap(({ name, crashes }) => Array<string>(crashes).fill(name));
}

/** Each gives the cases in which its promise was broken. */
export const INVARIANTS = {
  'Requests without one pull request or one clear failure': wrongEndings,
  "Pull requests with other files than the script's": wrongFiles,
  'Threads with a duplicate comment': duplicateComments,
  'Requests with a second branch': duplicateBranches,
  'Pull requests with a second commit': duplicateCommits,
  'Stored replies asked for again': async (aftermath: Aftermath) =>
    (await callsForStoredReplies(aftermath)).needless.map(({ mark, at }) => `${mark} at ${at}`),
  'Slots left': slotsLeft,
  'Locks left': ({ valkey }: Aftermath) => valkey.keys('pullhand:repo:*:pr_lock'),
  'Processes left': processesLeft,
  'Servers and workers that ended by themselves': crashes,
} satisfies Record<string, (aftermath: Aftermath) => Promise<string[]>>;

export type Findings = Record<string, string[]>;

export async function audit(aftermath: Aftermath): Promise<Findings> {
  const findings: Findings = {};
  for (const [name, judge] of Object.entries(INVARIANTS)) findings[name] = await judge(aftermath);
  return findings;
}
