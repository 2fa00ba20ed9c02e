import type { Failure } from '../../src/domain/common/errors.ts';
import { getRun } from '../../src/store/runs.ts';
import { lastBuilds } from '../../src/store/summary.ts';
import { tasksOf } from '../../src/store/tasks.ts';
import type { ResultInput } from './stage.ts';

/**
 * Returns a fallback title and summary when a builder finished its files but gave a malformed result. Returns undefined
 * for a failure with its own next step, such as a cut-off reply, because the work is then unfinished.
 */
export async function standInSummary(
  { deps: { db }, step: { runId, task = '' }, files, givenFiles }: ResultInput,
  { code, next }: Failure,
): Promise<{ title: string; summary: string } | undefined> {
  if (next || (code !== 'MalformedLlmOutput' && code !== 'SchemaValidationError')) return undefined;
  const earlier = (await lastBuilds(db, runId)).find((build) => build.task === task);
  if (earlier) {
    const summary = `${earlier.summary}\n\nThis summary is from an earlier round. The builder gave no usable summary of its last round.`;
    return { title: earlier.title, summary };
  }
  if (files.tree === givenFiles.tree) return undefined;
  const planned = (await tasksOf(db, runId)).find(({ id }) => id === task);
  const title = planned?.title ?? (await getRun(db, runId)).origin.thread.title;
  return { title, summary: 'The builder gave no usable summary of this change, so read the diff.' };
}
