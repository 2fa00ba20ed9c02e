import type { Conversation } from '../../src/domain/agent/conversation.ts';
import type { Update } from '../../src/domain/run/artifacts.ts';
import { artifactsOfKind, getArtifact } from '../../src/store/artifacts.ts';
import type { Sql } from '../../src/store/database.ts';

export const noticeOfUpdate = ({ kind, name }: Update): string => `${kind}:${name}`;

/** Returns what has happened on the pull request since the run gathered its context, and the agent has not been told. */
export async function unseenUpdates(sql: Sql, runId: string, { notices }: Conversation): Promise<Update[]> {
  const updates = (await artifactsOfKind(sql, runId, 'update')).filter(
    (each) => !notices.includes(noticeOfUpdate(each)),
  );
  if (!updates.length) return [];
  const { failedJobs } = await getArtifact(sql, runId, 'context');
  return updates.filter(({ kind, name }) => kind !== 'job' || !failedJobs.some((job) => job.name === name));
}
