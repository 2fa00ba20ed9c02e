import type { Run } from '../../src/domain/run/run.ts';
import type { Sql } from '../../src/store/database.ts';
import { earlierReviews } from '../../src/store/reviews.ts';

/** Returns true for a bare `/review` of the commit that was last reviewed. `retry` forces a new review. */
export async function hasNothingNew(sql: Sql, run: Run, head: string): Promise<boolean> {
  if (run.input.text || run.input.start || run.input.options.model) return false;
  return (await earlierReviews(sql, run)).at(-1)?.commit === head;
}
