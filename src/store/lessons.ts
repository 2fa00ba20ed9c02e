import type { Lesson } from '../domain/review/lessons.ts';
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

/** Stores a lesson. If it repeats an earlier one, it takes that one's place and keeps its id and its paths. */
export function keepLesson(
  database: Sql,
  run: Run,
  { text, paths, link }: Lesson,
  repeated?: StoredLesson,
): Promise<void> {
  return database.transaction(async (sql) => {
    if (!repeated) {
      await sql.rows(
        `INSERT INTO memories (repo_id, run_id, kind, text, paths, link) VALUES ($1, $2, 'lesson', $3, $4, $5)
         ON CONFLICT (repo_id, md5(text)) DO UPDATE SET kind = 'lesson', paths = $4, link = $5`,
        [run.repo.id, run.id, text, paths, link],
      );
      return;
    }
    const both = paths.length && repeated.paths.length ? [...new Set([...repeated.paths, ...paths])] : [];
    // A repository holds each text once, and a note may have this one.
    await sql.rows('DELETE FROM memories WHERE repo_id = $1 AND md5(text) = md5($2) AND id <> $3', [
      run.repo.id,
      text,
      repeated.id,
    ]);
    await sql.rows('UPDATE memories SET run_id = $2, text = $3, paths = $4, link = $5 WHERE id = $1', [
      repeated.id,
      run.id,
      text,
      both,
      link,
    ]);
  });
}
