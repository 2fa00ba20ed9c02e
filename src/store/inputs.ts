import type { Input } from '../domain/run/run.ts';
import type { Sql } from './database.ts';
import { appendEvent } from './events.ts';
import { openQuestionsOf } from './questions.ts';

export interface StoredInput extends Input {
  runId: string;
  questionId: number | null;
  /** An agent has read the input. The column is `is_heard`. */
  isRead: boolean;
}

export type NewInput = Omit<StoredInput, 'id' | 'runId' | 'question' | 'isRead'>;

const SELECT_INPUTS = `
  SELECT inputs.id, inputs.run_id AS "runId", kind, author, text, question_id AS "questionId", content AS question,
         review_threads AS "reviewThreads", is_heard AS "isRead"
  FROM inputs LEFT JOIN questions ON questions.run_id = inputs.run_id AND questions.id = question_id`;

/**
 * Stores what one delivery says, which may answer several questions. Returns false if the run has meanwhile begun to
 * end, or a question has closed: the message may then mean something else.
 */
export function addInputs(database: Sql, runId: string, key: string, inputs: NewInput[]): Promise<boolean> {
  return database.transaction(async (sql) => {
    const active = await sql.rows('SELECT FROM runs WHERE id = $1 AND NOT closing FOR NO KEY UPDATE', [runId]);
    const open = await openQuestionsOf(sql, runId);
    const isOpen = ({ questionId }: NewInput): boolean =>
      questionId === null || open.some(({ id }) => id === questionId);
    if (!active.length || !inputs.every(isOpen)) return false;
    for (const [part, { questionId, kind, author, text, reviewThreads }] of inputs.entries()) {
      const added = await sql.rows(
        `INSERT INTO inputs (key, part, run_id, question_id, kind, author, text, review_threads)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING RETURNING id`,
        [key, part, runId, questionId, kind, author, text, JSON.stringify(reviewThreads)],
      );
      if (added.length)
        await appendEvent(sql, runId, { type: 'human_input', kind, author, text, question_id: questionId });
    }
    return true;
  });
}

export function inputsByKey(sql: Sql, key: string): Promise<StoredInput[]> {
  return sql.rows(`${SELECT_INPUTS} WHERE key = $1`, [key]);
}

export function inputsOf(sql: Sql, runId: string): Promise<StoredInput[]> {
  return sql.rows(`${SELECT_INPUTS} WHERE inputs.run_id = $1 ORDER BY inputs.id`, [runId]);
}

export async function markRead(sql: Sql, ids: number[]): Promise<void> {
  await sql.rows('UPDATE inputs SET is_heard = true WHERE id = ANY ($1)', [ids]);
}

export async function markForgotten(sql: Sql, inputs: Input[]): Promise<void> {
  await sql.rows('UPDATE inputs SET is_forgotten = true WHERE id = ANY ($1)', [inputs.map(({ id }) => id)]);
}

/** Leaves out the answers that have been deleted from the repository's memory. */
export async function withoutForgotten(sql: Sql, inputs: Input[]): Promise<Input[]> {
  const query = 'SELECT id FROM inputs WHERE id = ANY ($1) AND is_forgotten';
  const forgotten = await sql.rows<{ id: number }>(query, [inputs.map(({ id }) => id)]);
  return inputs.filter((input) => !forgotten.some(({ id }) => id === input.id));
}

/** Deletes the steering inputs that no agent has read. Returns the keys of the deliveries that they came in. */
export async function dropUnreadSteering(sql: Sql, runId: string): Promise<string[]> {
  const query = `DELETE FROM inputs WHERE run_id = $1 AND kind = 'steering' AND NOT is_heard RETURNING key`;
  return (await sql.rows<{ key: string }>(query, [runId])).map(({ key }) => key);
}
