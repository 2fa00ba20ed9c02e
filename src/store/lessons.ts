import { type Lesson, saysTheSame } from '../domain/review/lessons.ts';
import type { Run } from '../domain/run/run.ts';
import type { Sql } from './database.ts';

export interface StoredLesson extends Lesson {
  id: number;
  createdAt: string;
}

const MAX_LESSONS = 200;

/** Returns the repository's newest lessons. */
export function listLessons(sql: Sql, repoId: number): Promise<StoredLesson[]> {
  return sql.rows(
    `SELECT id, text, paths, link, created_at AS "createdAt" FROM memories WHERE repo_id = $1 AND kind = 'lesson' ORDER BY id DESC LIMIT $2`,
    [repoId, MAX_LESSONS],
  );
}

/** Stores a lesson, or adds its paths to one that says the same. Returns that one if another pull request taught it. */
export async function keepLesson(sql: Sql, run: Run, { text, paths, link }: Lesson): Promise<StoredLesson | undefined> {
  const earlier = (await listLessons(sql, run.repo.id)).find((each) => saysTheSame(each.text, text));
  if (!earlier) {
    await sql.rows(
      `INSERT INTO memories (repo_id, run_id, kind, text, paths, link) VALUES ($1, $2, 'lesson', $3, $4, $5)
       ON CONFLICT (repo_id, md5(text)) DO UPDATE SET kind = 'lesson', paths = $4, link = $5`,
      [run.repo.id, run.id, text, paths, link],
    );
    return undefined;
  }
  const both = paths.length && earlier.paths.length ? [...new Set([...earlier.paths, ...paths])] : [];
  await sql.rows('UPDATE memories SET paths = $2 WHERE id = $1', [earlier.id, both]);
  return earlier.link.split('#')[0] === link.split('#')[0] ? undefined : earlier;
}
