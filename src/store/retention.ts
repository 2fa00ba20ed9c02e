import { deleteExpiredRequests } from './api-requests.ts';
import type { Sql } from './database.ts';
import { deleteExpiredCache } from './repository-cache.ts';

/** Each batch is a transaction of its own, so that none holds locks for long. */
const BATCH = 200;
/** GitHub Enterprise Server can redeliver for a week, so inbox rows are kept that long to detect duplicates. */
const LEAST_INBOX_DAYS = 8;
/**
 * Matches an automation's run with an open pull request. It is kept, since it stops the automation from opening
 * another.
 */
const HAS_OPEN_PULL = `automation IS NOT NULL AND pr_number IS NOT NULL AND pr_outcome IS NULL AND target ->> 'head' IS NULL`;

/**
 * Deletes runs that ended over `days` ago, with their dependent rows, and other rows as old. Returns the number of
 * runs.
 */
export async function deleteOldRows(sql: Sql, days: number): Promise<number> {
  const CUTOFF = 'now() - make_interval(days => $1)';
  let deleted = 0;
  for (let count = BATCH; count === BATCH; deleted += count) {
    count = (
      await sql.rows(
        `DELETE FROM runs WHERE id IN (SELECT id FROM runs WHERE ended_at < ${CUTOFF} AND NOT (${HAS_OPEN_PULL}) LIMIT $2) RETURNING id`,
        [days, BATCH],
      )
    ).length;
  }
  const longer = [Math.max(days, LEAST_INBOX_DAYS)];
  await sql.rows(
    `DELETE FROM inbox WHERE state <> 'pending' AND received_at < ${CUTOFF} AND key NOT IN (SELECT key FROM inputs)`,
    longer,
  );
  await sql.rows(`DELETE FROM activity_idempotency WHERE run_id IS NULL AND created_at < ${CUTOFF}`, longer);
  await sql.rows(`DELETE FROM outages WHERE run_id IS NULL AND until < now() - interval '1 year'`);
  await deleteExpiredRequests(sql);
  await deleteExpiredCache(sql);
  return deleted;
}
