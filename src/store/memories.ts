import { NO_THREAD, type Run } from '../domain/run/run.ts';
import { oneLine } from '../domain/text/clip.ts';
import { spellingsOf } from '../domain/text/search.ts';
import { withoutInvisibles } from '../domain/text/visible.ts';
import { artifactsOfKind } from './artifacts.ts';
import type { Sql } from './database.ts';
import { inputsOf, markForgotten, type StoredInput } from './inputs.ts';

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
const MAX_SEARCH_WORDS = 20;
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

/** Returns the memories that have most in common with a task. */
export function searchMemories(sql: Sql, repoId: number, query: string, limit: number): Promise<Memory[]> {
  return sql.rows(
    `SELECT ${COLUMNS} FROM memories, ${ANY_WORD} AS wanted
     WHERE repo_id = $1 AND words @@ wanted ORDER BY ts_rank(words, wanted) DESC, id DESC LIMIT $3`,
    [repoId, query.slice(0, MAX_QUERY_CHARACTERS), limit],
  );
}

/** Returns a repository's memories, newest first. Each word of `search` must be in a memory's text or paths. */
export function listMemories(
  sql: Sql,
  repoId: number,
  { limit, before, kind, search = '' }: { limit: number; before?: number; kind?: Memory['kind']; search?: string },
): Promise<Memory[]> {
  const values: unknown[] = [repoId, limit, before ?? null, kind ?? null];
  const bound = (value: unknown): string => `$${values.push(value)}`;
  const holds = (word: string): string =>
    `AND (words @@ plainto_tsquery('english', ${bound(word)}) OR EXISTS (
       SELECT FROM unnest(${bound(spellingsOf(word))}::text[]) AS spelling
       WHERE strpos(lower(concat_ws(' ', text, array_to_string(paths, ' '))), spelling) > 0))`;
  const words = (search.match(/[^\s\0]+/g) ?? []).slice(0, MAX_SEARCH_WORDS);
  return sql.rows(
    `SELECT ${COLUMNS} FROM memories WHERE repo_id = $1 AND ($3::bigint IS NULL OR id < $3) AND ($4::text IS NULL OR kind = $4)
     ${words.map(holds).join(' ')} ORDER BY id DESC LIMIT $2`,
    values,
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

export async function forgetOutcome(sql: Sql, runId: string): Promise<void> {
  await sql.rows(`DELETE FROM memories WHERE run_id = $1 AND kind = 'outcome'`, [runId]);
}

/** A memory quotes the starts of a question and its answer, and has no other link to them. */
function quotes({ text: memory }: Memory, { question, text }: StoredInput): boolean {
  const startOf = (whole: string): string => oneLine(withoutInvisibles(whole), MAX_CHARACTERS).slice(0, 100);
  return question ? memory.includes(`"${startOf(question.text)}`) && memory.includes(`: ${startOf(text)}`) : false;
}

/** Deletes a memory. An answer is also taken out of what later runs on its thread are told of its run. */
export function forget(database: Sql, id: number): Promise<boolean> {
  return database.transaction(async (sql) => {
    const [memory] = await sql.rows<Memory>(`DELETE FROM memories WHERE id = $1 RETURNING ${COLUMNS}`, [id]);
    if (memory?.kind === 'answer' && memory.run_id) {
      const quoted = (await inputsOf(sql, memory.run_id)).filter((input) => quotes(memory, input));
      await markForgotten(sql, quoted);
    }
    return memory !== undefined;
  });
}
