// What the agents of a plan of several tasks are told.

import type { TaskState } from '../../src/domain/run/run.ts';
import { type Attempt, attemptKey, type Manifest } from '../../src/domain/tasks/attempts.ts';
import { type Entry, type EntryRef, RESULT, THE_RUN } from '../../src/domain/tasks/blackboard.ts';
import { clipEnd } from '../../src/domain/text/clip.ts';
import { findArtifact, getArtifact } from '../../src/store/artifacts.ts';
import { attemptsOf, manifestOf } from '../../src/store/attempts.ts';
import { listEntries, readEntries } from '../../src/store/blackboard.ts';
import type { Sql } from '../../src/store/database.ts';
import { lastBuilds } from '../../src/store/summary.ts';
import { tasksOf } from '../../src/store/tasks.ts';
import type { Dependencies } from '../dependencies.ts';
import { quoted } from './wording.ts';

/** The size limit for all blackboard entries in one brief. The `recall` tool returns an entry that was cut short. */
const BLACKBOARD_CHARACTERS = 60_000;

export function describeEntries(entries: Entry[], characters = BLACKBOARD_CHARACTERS): string {
  const isLong = entries.reduce((sum, { value }) => sum + value.length, 0) > characters;
  const share = isLong ? Math.max(100, Math.floor(characters / entries.length)) : characters;
  const describe = ({ owner, name, value }: Entry): string =>
    `## ${owner === THE_RUN ? 'The plan' : `Task ${owner}`}: ${name}\n\n${clipEnd(value, share)}`;
  return quoted(entries.map(describe).join('\n\n'));
}

async function inputsBrief(deps: Dependencies, runId: string, manifest: Manifest): Promise<string> {
  const { db, spec } = deps;
  const review = await findArtifact(db, runId, 'review');
  return spec.message('task-inputs', {
    blackboard: describeEntries(await readEntries(deps, runId, manifest.blackboard)),
    advice: review?.verdict === 'proceed' ? quoted(review.summary) : null,
    task: manifest.task,
    epoch: manifest.epoch,
    title: quoted(manifest.title),
    instructions: quoted(manifest.instructions),
    others: quoted(manifest.others.join('; ')),
  });
}

export async function builderBrief(deps: Dependencies, attempt: Attempt): Promise<string> {
  const inputs = await inputsBrief(deps, attempt.runId, await manifestOf(deps.db, attempt));
  return `${inputs}\n\n${deps.spec.message('start-part')}`;
}

/** Builds the verifier's brief: the builder's inputs, what it read and shared afterwards, its summary and its diff. */
export async function verifierBrief(deps: Dependencies, attempt: Attempt): Promise<string> {
  const { db, spec } = deps;
  const { runId, task } = attempt;
  const [manifest, attempts, entries, builds, change] = await Promise.all([
    manifestOf(db, attempt),
    attemptsOf(db, runId, task),
    listEntries(db, runId),
    lastBuilds(db, runId),
    getArtifact(db, runId, 'task_change', attemptKey(attempt)),
  ]);
  const nameOf = ({ owner, name, revision }: EntryRef): string => `${owner}/${name}/${revision}`;
  const reads = attempts.filter(({ conversation }) => conversation === attempts.at(-1)?.conversation);
  const later = [...reads.flatMap(({ laterReads }) => laterReads), ...entries.filter(({ owner }) => owner === task)];
  const unshown = new Map(later.map((ref) => [nameOf(ref), ref]));
  for (const ref of manifest.blackboard) unshown.delete(nameOf(ref));
  const own = spec.message('start-verify', {
    later: describeEntries(await readEntries(deps, runId, [...unshown.values()])),
    account: quoted(builds.find((build) => build.task === task)?.summary ?? ''),
    diff: quoted(change.diff),
  });
  return `${await inputsBrief(deps, runId, manifest)}\n\n${own}`;
}

type Failed = TaskState & { reason: string };

/** Returns the failed tasks, each with the summary of its last verification. */
export async function failedTasks(sql: Sql, runId: string): Promise<Failed[]> {
  const failed = (await tasksOf(sql, runId)).filter(({ status }) => status === 'failed');
  return Promise.all(
    failed.map(async (task) => {
      const { summary } = await getArtifact(sql, runId, 'verify', attemptKey({ task: task.id, epoch: task.epoch }));
      return { ...task, reason: summary };
    }),
  );
}

export async function replanBrief(deps: Dependencies, runId: string): Promise<string> {
  const { db, spec } = deps;
  const [tasks, failed, entries] = await Promise.all([
    tasksOf(db, runId),
    failedTasks(db, runId),
    listEntries(db, runId),
  ]);
  const named = (wanted: TaskState['status']): string =>
    quoted(tasks.flatMap(({ id, title, status }) => (status === wanted ? `- ${id}: ${title}` : [])).join('\n'));
  const shared = entries.filter(({ name }) => name === RESULT || name.startsWith('findings.'));
  return spec.message('replan', {
    failed: failed.map(({ id, title, reason }) => ({ id, title: quoted(title), reason: quoted(reason) })),
    passed: named('passed'),
    waiting: named('awaiting_approval'),
    pending: named('pending'),
    blackboard: describeEntries(await readEntries(deps, runId, shared)),
  });
}
