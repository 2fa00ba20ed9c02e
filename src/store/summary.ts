import type { Change } from '../domain/comments/pull-request.ts';
import type { RunSummary } from '../domain/comments/status.ts';
import { changesFiles, PIPELINES } from '../domain/pipelines/pipelines.ts';
import type { Artifacts } from '../domain/run/artifacts.ts';
import type { Run, Snapshot } from '../domain/run/run.ts';
import { artifactsOfKind, findArtifact } from './artifacts.ts';
import { lastAttempts } from './attempts.ts';
import type { Sql } from './database.ts';
import { inputsOf } from './inputs.ts';
import { waitsOf } from './leases.ts';
import { findOutage } from './outages.ts';
import { stagesOf } from './progress.ts';
import { openQuestionsOf } from './questions.ts';
import { tasksOf } from './tasks.ts';

export const checkKey = ({ commit, tree }: Snapshot): string => `${commit}/${tree}`;

/** Returns every round's build of the tasks whose changes were kept. */
export async function keptBuilds(sql: Sql, runId: string): Promise<Artifacts['build'][]> {
  const [builds, attempts] = await Promise.all([artifactsOfKind(sql, runId, 'build'), lastAttempts(sql, runId)]);
  return builds.filter(({ task }) => attempts.find((attempt) => attempt.task === task)?.outcome !== 'dropped');
}

/** Returns the last build of each task whose change was kept, in the order of their first builds. */
export async function lastBuilds(sql: Sql, runId: string): Promise<Artifacts['build'][]> {
  return [...new Map((await keptBuilds(sql, runId)).map((build) => [build.task, build])).values()];
}

/** Collects what is reported about a change. Its evidence is for exactly these files, whatever was checked last. */
export async function changeOf(sql: Sql, runId: string, files: Snapshot | undefined): Promise<Change> {
  const [builds, evidence, cases, plans, tasks, recipe, inputs, verdict, unverified, withheld, continuation] =
    await Promise.all([
      lastBuilds(sql, runId),
      files && findArtifact(sql, runId, 'check', checkKey(files)),
      findArtifact(sql, runId, 'test_case_generator_output'),
      artifactsOfKind(sql, runId, 'plan'),
      tasksOf(sql, runId),
      findArtifact(sql, runId, 'recipe'),
      inputsOf(sql, runId),
      findArtifact(sql, runId, 'verify'),
      findArtifact(sql, runId, 'unverified'),
      artifactsOfKind(sql, runId, 'withheld'),
      findArtifact(sql, runId, 'continuation'),
    ]);
  const isGraph = tasks.some(({ epoch }) => epoch > 0);
  const dropped = tasks.filter(({ status }) => isGraph && (status === 'failed' || status === 'skipped'));
  return {
    builds,
    evidence,
    recipe,
    inputs: [...(continuation?.inputs ?? []), ...inputs.filter(({ text }) => text)],
    summary: isGraph ? plans[0]?.summary : undefined,
    cases: cases?.cases ?? [],
    title: isGraph ? plans.findLast(({ title }) => title?.trim())?.title : undefined,
    droppedTasks: dropped.map(({ title }) => title),
    objection: !isGraph && verdict?.verdict === 'fail' ? verdict.summary : undefined,
    approval: !isGraph && !unverified && verdict?.verdict === 'pass' ? verdict.summary : undefined,
    whyUnverified: unverified?.reason,
    withheld: [...new Map(withheld.flatMap(({ files }) => files).map((file) => [file.path, file])).values()],
  };
}

export async function summaryOf(sql: Sql, run: Run): Promise<RunSummary> {
  const [stages, tasks, questions, commit, leftOut, waits, outage, continuation] = await Promise.all([
    stagesOf(sql, run.id),
    tasksOf(sql, run.id),
    openQuestionsOf(sql, run.id),
    findArtifact(sql, run.id, 'commit'),
    findArtifact(sql, run.id, 'left_out'),
    waitsOf(sql, run.id),
    findOutage(sql, run.id),
    findArtifact(sql, run.id, 'continuation'),
  ]);
  // A run that changes nothing publishes no commit, and its evidence is for the one that it found.
  const checked = changesFiles(run.pipeline) ? undefined : await findArtifact(sql, run.id, 'check');
  const mayBeAnswer = run.closing && !commit && run.origin.thread.isPull && changesFiles(run.pipeline);
  const found = mayBeAnswer ? await findArtifact(sql, run.id, 'context') : undefined;
  return {
    run,
    stages,
    tasks,
    waits,
    outage,
    isContinued: Boolean(continuation?.hasFiles || continuation?.plan),
    hasUnpublishedWork: continuation?.isUnpublished,
    questions: questions.map(({ content }) => content),
    unreadSources: leftOut?.sources ?? [],
    change: await changeOf(sql, run.id, commit?.files ?? checked),
    commit: commit?.sha ?? checked?.commit,
    ...(PIPELINES[run.pipeline].hasOwnResult && {
      reproduction: await findArtifact(sql, run.id, 'reproduction'),
      account: (await findArtifact(sql, run.id, 'reproduce'))?.summary,
    }),
    conflicts: (commit ?? found?.pull)?.conflicts,
    findings: changesFiles(run.pipeline) ? undefined : await findArtifact(sql, run.id, 'findings'),
  };
}
