import { commandSpan } from '../../domain/comments/parts.ts';
import { makeRequest } from '../../domain/run/request.ts';
import type { RepoRef, Run } from '../../domain/run/run.ts';
import { BEFORE_ANY_POST } from '../../domain/run/run.ts';
import { codeSpan } from '../../domain/text/defuse.ts';
import { DEPENDABOT } from '../../domain/thread/missing-secrets.ts';
import type { TriggerOf } from '../../domain/thread/triggers.ts';
import type { RepoApi } from '../../github/app.ts';
import { type CiFailure, type ComparedJob, explainFailure, failuresOn, type RepairedFailure } from '../../github/ci.ts';
import { getPull, type Pull } from '../../github/pulls.ts';
import { headOf } from '../../github/refs.ts';
import { findValidSettings } from '../../github/repository.ts';
import { artifactsOfKind, findArtifact, saveArtifact } from '../../store/artifacts.ts';
import { runsAbout, runsThatOpened, runTriggeredBy } from '../../store/runs.ts';
import {
  DeliveryAwaitsRun,
  DeliveryNotReady,
  type DispatchDependencies,
  ensureStarted,
  postNote,
  requireNoActiveRun,
  resumeDelivery,
  startRun,
} from './actions.ts';
import { listedBotsPulls } from './bots.ts';
import { compareJobs, jobsLackingSecrets } from './ci-comparison.ts';

/**
 * How often to ask whether a pull request can be merged. GitHub starts to work that out only when asked, and takes a
 * while.
 */
const MERGEABLE_ATTEMPTS = 30;
const MAX_NAMED_JOBS = 10;

const namesOf = (jobs: CiFailure[]): string =>
  [...new Set(jobs.map(({ name }) => name))].sort().slice(0, MAX_NAMED_JOBS).map(codeSpan).join(', ');

/** Locked pull requests are not repaired, since Pullhand could not comment on them. */
const isRepairable = ({ isOpen, isLocked }: Pull): boolean => isOpen && !isLocked;

/**
 * Starts a repair run. No writer asked for it, so it reads non-writers' comments only up to the last run's cutoff, or
 * not at all if there was no earlier run.
 */
async function startRepair(
  deps: DispatchDependencies,
  triggerKey: string,
  { repo, pull, last }: { repo: RepoRef; pull: Pull; last: Run | undefined },
  { cause, reported }: { cause: 'ci' | 'conflict'; reported?: RepairedFailure },
): Promise<void> {
  const { thread } = pull;
  const [opener] = await runsThatOpened(deps.db, repo.id, [thread.number], []);
  // Repairs of an automation's pull request use the automation's budget, since no person asked for them either.
  const automation = opener?.origin.automation;
  const options = automation ? { budget: opener.input.options.budget } : {};
  const { requester = thread.author, asOf = { ...BEFORE_ANY_POST, commentId: 0 } } = last?.origin ?? {};
  const request = makeRequest({ cause, requester, thread, asOf, automation, input: { options, reported } });
  return startRun(deps, { triggerKey, repo, request });
}

/**
 * Returns `fix_ci`. With invalid settings it uses the opening run's value, so that the repair starts and reports the
 * error.
 */
const repairLimit = async (api: RepoApi, opener: Run | undefined): Promise<number> =>
  ((await findValidSettings(api)) ?? opener?.settings)?.fix_ci ?? 0;

/** Tells a running repair about the jobs that have failed since it started. */
async function tellRepair(
  { db, github }: DispatchDependencies,
  repair: Run,
  { failing, onBase, compared }: { failing: CiFailure[]; onBase: CiFailure[]; compared: ComparedJob[] },
): Promise<void> {
  const told = (await artifactsOfKind(db, repair.id, 'update')).filter(({ kind }) => kind === 'job');
  const known = [repair.input.reported, ...told].map((job) => job?.name);
  const room = Math.max(0, MAX_NAMED_JOBS - told.length);
  const news = failing
    .map((job) => ({ ...job, newFailures: compared.find(({ name }) => name === job.name)?.newFailures }))
    .filter(({ name, newFailures }) => newFailures?.length || !onBase.some((job) => job.name === name))
    .filter(({ name }) => !known.includes(name));
  for (const job of news.slice(0, room)) {
    const update = { kind: 'job', ...(await explainFailure(github.repo(repair.repo), job)) } as const;
    await saveArtifact(db, repair.id, 'update', update, job.name);
  }
}

/**
 * Returns the trigger key for the commit's current repair, and that repair if it has started. A repair that passed
 * without a commit covers only the jobs that it knew of, so another failing job gets a new repair.
 */
async function findRepair(
  { db }: DispatchDependencies,
  firstKey: string,
): Promise<{ triggerKey: string; repair?: Run; answered: string[] }> {
  const answered: string[] = [];
  for (let triggerKey = firstKey; ; ) {
    const repair = await runTriggeredBy(db, triggerKey);
    if (repair?.status !== 'passed' || (await findArtifact(db, repair.id, 'commit')))
      return { triggerKey, repair, answered };
    const [context, updates] = await Promise.all([
      findArtifact(db, repair.id, 'context'),
      artifactsOfKind(db, repair.id, 'update'),
    ]);
    const known = [repair.input.reported ?? [], context?.failedJobs ?? [], updates].flat();
    answered.push(...known.map(({ name }) => name));
    triggerKey = `${firstKey}:${repair.id}`;
  }
}

async function repairCi(
  deps: DispatchDependencies,
  { repo, sha, reported }: TriggerOf<'ci_failed'>,
  number: number,
  opener?: Run,
): Promise<void> {
  const { triggerKey, repair, answered } = await findRepair(deps, `ci:${repo.id}:${number}:${sha}`);
  if (repair?.endedAt) return;
  if (repair?.closing) throw new DeliveryAwaitsRun(repair);
  await (repair ? ensureStarted(deps, repair) : requireNoActiveRun(deps, repo, number));
  const api = deps.github.repo(repo);
  const pull = await getPull(api, number);
  if (!isRepairable(pull) || (await headOf(api, pull.head)) !== sha) return;

  const unanswered = (await failuresOn(api, sha, reported)).filter(({ name }) => !answered.includes(name));
  const lacking = pull.thread.author === DEPENDABOT ? await jobsLackingSecrets(deps, api, unanswered) : [];
  const failing = unanswered.filter((job) => !lacking.includes(job));
  const [first] = failing;
  if (!first && lacking.length) {
    const text = `CI fails here (${namesOf(lacking)}) because GitHub gives Dependabot's jobs no Actions secrets and a read-only token. I am leaving it, since a push from me would run the updated dependency with your secrets. Add what the job needs as a Dependabot secret, or skip the job for Dependabot.`;
    return postNote(deps, { repo, number, key: `ci-secrets:${repo.id}:${number}` }, text);
  }
  if (!first) return;
  const bases = new Set([pull.baseSha, (await headOf(api, pull.base)) ?? pull.baseSha]);
  const onBase = (await Promise.all([...bases].map((base) => failuresOn(api, base)))).flat();
  const compared = await compareJobs(deps, api, { failing, onBase, first: reported?.name });
  if (repair) return tellRepair(deps, repair, { failing, onBase, compared });
  const hasNewJob = failing.some(({ name }) => !onBase.some((base) => base.name === name));
  const hasNewFailure = compared.some(({ newFailures }) => newFailures.length > 0);
  const named = namesOf(failing);
  const invitation = `Say ${commandSpan(deps.github.slug, 'TEXT')} if you want me to look at it.`;
  if (!hasNewJob && !hasNewFailure) {
    const place = { repo, number, key: `ci-base:${repo.id}:${number}:${named}` };
    return postNote(
      deps,
      place,
      `CI fails here (${named}), but it fails on ${codeSpan(pull.base)} too, so I am leaving it. ${invitation}`,
    );
  }

  const [limit, runs] = await Promise.all([repairLimit(api, opener), runsAbout(deps.db, repo.id, number)]);
  if (runs.filter((run) => run.issue === number && run.origin.cause === 'ci').length >= limit) {
    const place = { repo, number, key: `ci-limit:${repo.id}:${number}` };
    return postNote(
      deps,
      place,
      `CI fails (${named}), and \`fix_ci\` (${limit}) allows no more repairs, so I am leaving it. ${invitation}`,
    );
  }
  const { name, summary } = reported && failing.some((job) => job.name === reported.name) ? reported : first;
  const repaired: RepairedFailure = { name, summary, compared };
  await startRepair(deps, triggerKey, { repo, pull, last: runs.at(-1) ?? opener }, { cause: 'ci', reported: repaired });
}

export async function onCiFailed(deps: DispatchDependencies, trigger: TriggerOf<'ci_failed'>): Promise<void> {
  const { repo, numbers, branches, app } = trigger;
  if (app === deps.github.slug) return;
  const openers = await runsThatOpened(deps.db, repo.id, numbers, branches);
  for (const opener of openers) {
    if (opener.prNumber === null) throw new DeliveryNotReady('the pull request is still being opened');
    await repairCi(deps, trigger, opener.prNumber, opener);
  }
  if (!openers.length) for (const number of await listedBotsPulls(deps, trigger)) await repairCi(deps, trigger, number);
}

export async function onBaseMoved(
  deps: DispatchDependencies,
  { repo, number }: TriggerOf<'base_moved'>,
  attempts: number,
): Promise<void> {
  await requireNoActiveRun(deps, repo, number);
  const pull = await getPull(deps.github.repo(repo), number);
  if (!isRepairable(pull)) return;
  if (pull.isMergeable === null && attempts < MERGEABLE_ATTEMPTS)
    throw new DeliveryNotReady('GitHub has not tried the merge yet');
  if (pull.isMergeable !== false) return;
  const triggerKey = `conflict:${repo.id}:${number}:${pull.headSha}`;
  const last = (await runsAbout(deps.db, repo.id, number)).at(-1);
  // Each head commit gets one repair, so one that fails is not repeated.
  if (!last || (await resumeDelivery(deps, triggerKey))) return;
  await startRepair(deps, triggerKey, { repo, pull, last }, { cause: 'conflict' });
}
