import type { Artifacts } from '../domain/artifacts.ts';
import type { Change } from '../domain/comments/pull-request.ts';
import type { Standing } from '../domain/comments/status.ts';
import type { Run, Snapshot } from '../domain/run.ts';
import { artifactsOfKind, findArtifact } from './artifacts.ts';
import type { Sql } from './database.ts';
import { stagesOf, tasksOf } from './progress.ts';
import { findOpenQuestion } from './questions.ts';

export const checkKey = ({ commit, tree }: Snapshot): string => `${commit}/${tree}`;

/** The last result of each task, in the order in which the tasks ran. */
export async function lastBuilds(sql: Sql, runId: string): Promise<Artifacts['build'][]> {
  return [...new Map((await artifactsOfKind(sql, runId, 'build')).map((build) => [build.task, build])).values()];
}

/** The evidence is that for exactly these files, whatever was checked last. */
export async function changeOf(sql: Sql, runId: string, files: Snapshot | undefined): Promise<Change> {
  const [builds, evidence, cases] = await Promise.all([
    lastBuilds(sql, runId),
    files && findArtifact(sql, runId, 'check', checkKey(files)),
    findArtifact(sql, runId, 'test_case_generator_output'),
  ]);
  return { builds, evidence, cases: cases?.cases ?? [] };
}

export async function standingOf(sql: Sql, run: Run): Promise<Standing> {
  const [stages, tasks, question, commit, leftOut] = await Promise.all([
    stagesOf(sql, run.id),
    tasksOf(sql, run.id),
    findOpenQuestion(sql, run.id),
    findArtifact(sql, run.id, 'commit'),
    findArtifact(sql, run.id, 'left_out'),
  ]);
  return {
    run,
    stages,
    tasks,
    question: question?.content,
    unreadSources: leftOut?.sources ?? [],
    change: await changeOf(sql, run.id, commit?.files),
    commit: commit?.sha,
  };
}
