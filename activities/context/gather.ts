import { cancellationSignal } from '@temporalio/activity';
import type { FailedJob } from '../../src/domain/artifacts.ts';
import { parseDuration } from '../../src/domain/duration.ts';
import { PullhandError } from '../../src/domain/errors.ts';
import type { Run } from '../../src/domain/run.ts';
import type { Settings } from '../../src/domain/settings.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import type { RepoApi } from '../../src/github/app.ts';
import { explainFailure, failuresOn } from '../../src/github/ci.ts';
import { getRepository, readSettings } from '../../src/github/repository.ts';
import { getArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { appendEvent } from '../../src/store/events.ts';
import { once } from '../../src/store/idempotency.ts';
import { rememberRepo } from '../../src/store/repositories.ts';
import { getRun, setTerms } from '../../src/store/runs.ts';
import type { ObjectStore } from '../../src/workspace/object-store.ts';
import { discardRunDisk } from '../../src/workspace/run-disk.ts';
import { type Dependencies, openRun, recipeOf } from '../dependencies.ts';
import type { Effects, Merged, Terms } from '../types.ts';
import { readDiscussion } from './discussion.ts';
import { readHistory } from './history.ts';
import { readConventions, readProject } from './project.ts';
import { findStartingPoint, type StartingPoint } from './starting-point.ts';

const MAX_EXPLAINED_JOBS = 5;

/** Fixes, once, the settings and the commits that the run works with. */
function fixTerms({ db, github, model }: Dependencies, run: Run): Promise<StartingPoint> {
  return once(db, { runId: run.id, activity: 'fixTerms', input: null }, async () => {
    const api = github.main.repo(run.repo);
    const [repository, written] = await Promise.all([getRepository(api), readSettings(api)]);
    const { budget = written.max_budget_usd, maxTurns = written.max_turns } = run.request.options;
    if (budget !== undefined && !model.hasPrice) {
      const remedy = 'Leave the budget out, or have the operator set `PULLHAND_MODEL_PRICE`.';
      throw new PullhandError(
        'InvalidConfig',
        `A budget cannot be kept, since the price of ${codeSpan(model.name)} is unknown. ${remedy}`,
      );
    }
    const start = await findStartingPoint(api, run, repository);
    await rememberRepo(db, { ...run.repo, fullName: repository.fullName });
    await setTerms(db, run.id, { ...written, max_budget_usd: budget, max_turns: maxTurns }, start.target);
    return start;
  });
}

function termsOf(settings: Settings): Terms {
  return {
    fixRounds: settings.fix_rounds,
    needsPlanApproval: settings.plan_approval,
    hasSubIssues: settings.sub_issues,
    replyTimeoutMs: parseDuration(settings.reply_timeout) ?? 0,
    timeLimitMs: parseDuration(settings.timeout) ?? 0,
  };
}

/** To resolve a conflict, the work is the merge, laid over the base: GitHub is then sent none of the base's changes. */
async function firstWork(store: ObjectStore, run: Run, { baseHead, tip }: StartingPoint): Promise<Merged> {
  if (run.request.cause !== 'conflict')
    return { work: { commit: tip, tip, tree: await store.treeOf(tip) }, conflicts: [] };
  const { tree, conflicts } = await store.merge(tip, baseHead);
  await store.checkpoint(tree, baseHead);
  return { work: { commit: baseHead, tip, tree }, conflicts };
}

async function readFailedJobs(api: RepoApi, { request }: Run, tip: string): Promise<FailedJob[]> {
  if (request.cause !== 'ci') return [];
  const failures = await failuresOn(api, tip, request.reported);
  return Promise.all(failures.slice(0, MAX_EXPLAINED_JOBS).map((failure) => explainFailure(api, failure)));
}

export function contextActivities(
  deps: Dependencies,
): Pick<Effects, 'gatherContext' | 'prepareWorkspace' | 'discardWorkspaces'> {
  const { db } = deps;
  return {
    async gatherContext({ runId }) {
      await appendEvent(db, runId, { type: 'hydration_started' }, { key: 'hydration_started' });
      const start = await fixTerms(deps, await getRun(db, runId));
      const { run, settings, api, disk } = await openRun(deps, runId);
      const [discussion, history, failedJobs] = await Promise.all([
        readDiscussion(deps, api, run),
        readHistory(deps, run),
        readFailedJobs(api, run, start.tip),
        ...[...new Set([start.baseHead, start.tip])].map((commit) =>
          disk.store.ensureCommit(commit, cancellationSignal()),
        ),
      ]);
      const merged = await firstWork(disk.store, run, start);
      const conventions = await readConventions(disk.store, start.baseHead);

      await saveArtifact(db, runId, 'project', await readProject(disk.store, merged.work.commit, settings));
      await saveArtifact(db, runId, 'context', { ...discussion, ...conventions, history, failedJobs });
      const gathered = {
        comments: discussion.remarks.length,
        dropped: discussion.droppedRemarks,
        rules: conventions.rules.map(({ path }) => path),
      };
      await appendEvent(db, runId, { type: 'hydration_complete', ...gathered }, { key: 'hydration_complete' });
      return { ...merged, terms: termsOf(settings) };
    },

    async prepareWorkspace({ runId, commit }) {
      const { run, settings, disk } = await openRun(deps, runId);
      const recipe = recipeOf(deps, await getArtifact(db, runId, 'project'));
      const { failedSetup } = (await disk.ensurePrepared(commit, recipe, cancellationSignal())).state;
      if (!failedSetup) return;
      await saveArtifact(db, runId, 'failed_setup', failedSetup);
      // A detected command may be a wrong guess, and on a pull request the breakage may be what is to be mended.
      if (failedSetup.command !== settings.setup?.trim() || run.pipeline === 'revise') return;
      const message = `The \`setup\` command, ${codeSpan(failedSetup.command)}, ended with exit code ${failedSetup.exitCode}.`;
      throw new PullhandError('StepFailed', message, { output: failedSetup.output });
    },

    discardWorkspaces: ({ runId }) => discardRunDisk(deps.disk.root, runId),
  };
}
