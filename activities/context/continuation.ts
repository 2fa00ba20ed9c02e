// Lets a request continue from the plan and files of a run that stopped early.

import { cancellationSignal } from '@temporalio/activity';
import { changesFiles } from '../../src/domain/pipelines/pipelines.ts';
import type { Continuation } from '../../src/domain/run/artifacts.ts';
import { remainingPlan } from '../../src/domain/run/continuation.ts';
import { modeOf } from '../../src/domain/run/modes.ts';
import { isRepair } from '../../src/domain/run/request.ts';
import type { Run, Work } from '../../src/domain/run/run.ts';
import { headOf } from '../../src/github/refs.ts';
import { findArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import type { Sql } from '../../src/store/database.ts';
import { eventsOfType } from '../../src/store/events.ts';
import { withoutForgotten } from '../../src/store/inputs.ts';
import { stagesOf } from '../../src/store/progress.ts';
import { setRetryOf } from '../../src/store/record.ts';
import { runsAbout } from '../../src/store/runs.ts';
import { lastBuilds } from '../../src/store/summary.ts';
import { tasksOf } from '../../src/store/tasks.ts';
import type { OpenRun } from '../dependencies.ts';
import type { Merged } from '../types.ts';
import { inputsWithLateAnswer } from './late-answer.ts';

/** Whether a run took over a stopped run's work, and then only answered a question. */
async function leftWorkAsItWas(sql: Sql, { id }: Run): Promise<boolean> {
  const continuation = await findArtifact(sql, id, 'continuation');
  if (!continuation || (await findArtifact(sql, id, 'commit'))) return false;
  return continuation.isUnpublished || !(await lastBuilds(sql, id)).length;
}

async function findStoppedRun(sql: Sql, { run, target }: OpenRun): Promise<Run | undefined> {
  const { start, restarts, text } = run.input;
  const isNewRepair = isRepair(run) && !start && !text;
  if (start === 'anew' || restarts || isNewRepair || !modeOf(run).usesGitHub) return undefined;
  const onThread = (await runsAbout(sql, run.repo.id, run.issue)).filter(({ issue }) => issue === run.issue);
  // Skip runs that never called the model, such as refused ones, because they have nothing to continue from.
  const worked = onThread.filter(
    ({ id, turns, pipeline, status }) => id !== run.id && changesFiles(pipeline) && (turns > 0 || status === 'passed'),
  );
  let last = worked.pop();
  while (last?.status === 'passed' && (await leftWorkAsItWas(sql, last))) last = worked.pop();
  if (!last || last.status === 'passed' || last.errorCode === 'NoChanges') return undefined;
  const isSameWork = last.pipeline === run.pipeline && last.target?.base === target.base;
  return isSameWork && !(await findArtifact(sql, last.id, 'commit')) ? last : undefined;
}

/** Returns the stopped run's files, with their objects in this run's store. */
async function unfinishedWork(sql: Sql, { api, disk: { store } }: OpenRun, stopped: Run): Promise<Work | undefined> {
  const signal = cancellationSignal();
  const saved = await findArtifact(sql, stopped.id, 'unfinished');
  if (saved) {
    await store.ensure(saved, signal, stopped.id);
    return saved;
  }
  // Release 0.1.0 kept unfinished files only as one commit on a branch.
  const head = stopped.branch && !stopped.prNumber ? await headOf(api, stopped.branch) : undefined;
  if (!head) return undefined;
  await store.ensureCommit(head, signal);
  const parent = await store.commitOf(`${head}^`);
  return { commit: parent, tip: parent, tree: await store.treeOf(head) };
}

/** Whether the run made a plan after its build had begun, and nobody has approved it since. */
async function hasUnapprovedReplan(sql: Sql, { id }: Run): Promise<boolean> {
  const [saved, stages, inputs] = await Promise.all([
    eventsOfType(sql, id, 'artifact_saved'),
    eventsOfType(sql, id, 'stage_status'),
    eventsOfType(sql, id, 'human_input'),
  ]);
  const planned = saved.findLast(({ kind }) => kind === 'plan')?.id ?? 0;
  const began = stages.find(({ stage }) => stage === 'build')?.id ?? Infinity;
  return planned > began && !inputs.some(({ id, kind }) => kind === 'approval' && id > planned);
}

async function progressOf(
  sql: Sql,
  { run, settings }: OpenRun,
  stopped: Run,
): Promise<Omit<Continuation, 'from' | 'hasFiles'>> {
  const [plan, tasks, stages, builds] = await Promise.all([
    findArtifact(sql, stopped.id, 'plan'),
    tasksOf(sql, stopped.id),
    stagesOf(sql, stopped.id),
    lastBuilds(sql, stopped.id),
  ]);
  const building = stages.find(({ name }) => name === 'build')?.status ?? 'skipped';
  const hasBegun = building !== 'skipped';
  const isAccepted = hasBegun && !(settings.plan_approval && (await hasUnapprovedReplan(sql, stopped)));
  const hasNoNewWords = run.input.start === 'continue';
  // If the plan was never accepted and the request has new instructions, the planner starts again.
  const isPlanKept = plan && tasks.length > 0 && (hasBegun || hasNoNewWords);
  const [only] = builds;
  const build = builds.length > 1 && plan ? { title: plan.title || only?.title || '', summary: plan.summary } : only;
  const isBuilt = building === 'passed' && hasNoNewWords && build && stopped.checkResult !== 'failed';
  return {
    plan: isPlanKept ? remainingPlan(plan, tasks) : undefined,
    isAccepted,
    build: isBuilt ? build : undefined,
  };
}

/**
 * Returns an earlier stopped run's files applied on top of `fresh`, or undefined if there are none to continue from.
 */
export async function continueStoppedRun(sql: Sql, open: OpenRun, fresh: Work): Promise<Merged | undefined> {
  const { run, disk } = open;
  const { store } = disk;
  const stopped = await findStoppedRun(sql, open);
  if (!stopped) return undefined;
  const [progress, unfinished] = await Promise.all([
    progressOf(sql, open, stopped),
    unfinishedWork(sql, open, stopped),
  ]);
  // Reuse the files only if both runs merge the same head, or neither merges anything.
  const mergedHead = ({ commit, tip }: Work): string | undefined => (commit === tip ? undefined : tip);
  const files = unfinished && mergedHead(unfinished) === mergedHead(fresh) ? unfinished : undefined;
  const carried = files && (await store.carry(files.tree, files.commit, fresh.commit));
  const build = carried && !carried.conflicts.length ? progress.build : undefined;
  const earlierInputs = (await findArtifact(sql, stopped.id, 'continuation'))?.inputs ?? [];
  const inputs = [...(await withoutForgotten(sql, earlierInputs)), ...(await inputsWithLateAnswer(sql, stopped, run))];
  const continuation = { ...progress, build, inputs, from: stopped.id, hasFiles: Boolean(carried) };
  await setRetryOf(sql, run.id, stopped.id);
  await saveArtifact(sql, run.id, 'continuation', continuation);
  if (!carried) return undefined;

  const work = { ...fresh, tree: carried.tree };
  await store.checkpoint(work.tree, work.commit);
  // If this run stops before it changes anything, the next one still finds these files.
  await saveArtifact(sql, run.id, 'unfinished', work, 'start');
  const changed = (await store.changes(work.commit, work.tree)).map(({ path }) => path);
  const marked = await store.withMarkers(work.tree, changed.slice(0, 1000));
  return { work, conflicts: [...new Set([...carried.conflicts, ...marked])] };
}
