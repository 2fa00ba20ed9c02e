import { coveredBy, type GivenLesson } from '../../src/domain/review/lessons.ts';
import type { PullState } from '../../src/domain/run/artifacts.ts';
import { listLessons } from '../../src/store/lessons.ts';
import { forget } from '../../src/store/memories.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';

/** Returns the lessons whose files the base still has, and forgets those whose files have left the default branch. */
export async function readLessons(
  { db }: Dependencies,
  { run, disk: { store } }: OpenRun,
  baseHead: string,
  pull: PullState | undefined,
): Promise<GivenLesson[]> {
  const stored = await listLessons(db, run.repo.id);
  if (!stored.length) return [];
  const files = (await store.list(baseHead)).map(({ path }) => path);
  const changed = pull ? (await store.changes(pull.from, pull.head)).map(({ path }) => path) : [];
  const isOnDefaultBranch = !pull && !run.input.options.base;
  const lessons: GivenLesson[] = [];
  for (const { createdAt, ...lesson } of stored) {
    const covers = coveredBy(lesson);
    if (files.some(covers)) lessons.push({ ...lesson, isReached: changed.some(covers) });
    // A lesson from after the run began may be about a file that was merged since.
    else if (isOnDefaultBranch && new Date(createdAt) < new Date(run.createdAt)) await forget(db, lesson.id);
  }
  return lessons;
}
