import { NO_THREAD, type Run } from '../domain/run/run.ts';
import { oneLine } from '../domain/text/clip.ts';
import { withoutInvisibles } from '../domain/text/visible.ts';
import { artifactsOfKind } from './artifacts.ts';
import type { Sql } from './database.ts';
import { inputsOf } from './inputs.ts';

export interface Memory {
  id: number;
  kind: 'note' | 'answer' | 'failure' | 'outcome' | 'lesson';
  text: string;
  /** For a lesson: the paths that it is about, and the comment that taught it. */
  paths: string[];
  link: string | null;
  run_id: string | null;
  created_at: string;
}

const MAX_CHARACTERS = 1000;
const MAX_NOTES_PER_RUN = 10;
const MAX_QUERY_CHARACTERS = 4000;
const COLUMNS = 'id, kind, text, paths, link, run_id, created_at';
/** A query that matches any of the words. Postgres's own parsers require all of them. */
const ANY_WORD = `CAST(replace(plainto_tsquery('english', $2)::text, ' & ', ' | ') AS tsquery)`;

export async function remember(sql: Sql, run: Run, kind: Memory['kind'], text: string): Promise<void> {
  const line = oneLine(withoutInvisibles(text), MAX_CHARACTERS);
  if (!line) return;
  await sql.rows('INSERT INTO memories (repo_id, run_id, kind, text) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING', [
    run.repo.id,
    run.id,
    kind,
    line,
  ]);
}

export const subjectOf = ({ issue, origin }: Run): string =>
  issue === NO_THREAD ? `the automation ${origin.automation}` : `#${issue}, "${oneLine(origin.thread.title, 150)}"`;

/** Stores an ended run's notes, answers and failure as memories. */
export async function rememberRun(sql: Sql, run: Run): Promise<void> {
  const notes = new Set((await artifactsOfKind(sql, run.id, 'build')).flatMap((build) => build.notes ?? []));
  for (const note of [...notes].slice(-MAX_NOTES_PER_RUN)) await remember(sql, run, 'note', note);
  for (const { kind, question, author, text } of await inputsOf(sql, run.id)) {
    if (kind !== 'answer' || !text || !question) continue;
    const options = question.options.map((option, index) => ` (${index + 1}) ${option}`).join('');
    await remember(
      sql,
      run,
      'answer',
      `On ${subjectOf(run)}, ${author} answered "${oneLine(question.text + options, 400)}" with: ${text}`,
    );
  }
  // A run that failed before any model call has learned nothing about the work.
  if (run.errorCode && run.turns > 0)
    await remember(sql, run, 'failure', `A run on ${subjectOf(run)} ended with ${run.errorCode}: ${run.errorMessage}`);
}

export function searchMemories(sql: Sql, repoId: number, query: string, limit: number): Promise<Memory[]> {
  return sql.rows(
    `SELECT ${COLUMNS} FROM memories, ${ANY_WORD} AS wanted
     WHERE repo_id = $1 AND words @@ wanted ORDER BY ts_rank(words, wanted) DESC, id DESC LIMIT $3`,
    [repoId, query.slice(0, MAX_QUERY_CHARACTERS), limit],
  );
}

/** Returns a repository's memories, newest first. */
export function listMemories(
  sql: Sql,
  repoId: number,
  { limit, before, kind }: { limit: number; before?: number; kind?: Memory['kind'] },
): Promise<Memory[]> {
  return sql.rows(
    `SELECT ${COLUMNS} FROM memories WHERE repo_id = $1 AND ($3::bigint IS NULL OR id < $3) AND ($4::text IS NULL OR kind = $4)
     ORDER BY id DESC LIMIT $2`,
    [repoId, limit, before ?? null, kind ?? null],
  );
}

/** Returns what became of an automation's latest pull requests. */
export function outcomesOf(sql: Sql, repoId: number, automation: string, limit: number): Promise<Memory[]> {
  return sql.rows(
    `SELECT ${COLUMNS} FROM memories WHERE repo_id = $1 AND kind = 'outcome'
       AND (run_id IN (SELECT id FROM runs WHERE repo_id = $1 AND automation = $2) OR strpos(text, $3) > 0)
     ORDER BY id DESC LIMIT $4`,
    [repoId, automation, `for the automation ${automation},`, limit],
  );
}

export async function forget(sql: Sql, id: number): Promise<boolean> {
  return (await sql.rows('DELETE FROM memories WHERE id = $1 RETURNING id', [id])).length > 0;
}
