import type { ClosedQuestion, Cutoff, OpenQuestion, Question } from '../domain/run/run.ts';
import type { Sql } from './database.ts';
import { appendEvent } from './events.ts';
import { wakeDeliveries } from './inbox.ts';
import { queueNotification } from './notifications.ts';

export interface Approval {
  approver: string;
  decision: 'pending' | 'approved' | 'rejected' | 'expired';
  decided_by: string | null;
  comment: string;
}

const APPROVERS = { plan: 'plan-approval', protection: 'branch-protection' } as const;

export function openQuestion(database: Sql, runId: string, id: number, question: Question): Promise<void> {
  return database.transaction(async (sql) => {
    const opened = await sql.rows(
      'INSERT INTO questions (run_id, id, content) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING RETURNING id',
      [runId, id, JSON.stringify(question)],
    );
    if (!opened.length) return;
    await appendEvent(sql, runId, { type: 'question_asked', question: { id, ...question } });
    await queueNotification(sql, runId, id);
    // Wake deliveries that wait for the run's end, or they would block the answer behind them in the lane.
    await wakeDeliveries(sql, runId);
    if (question.kind === 'question') return;
    await sql.rows('INSERT INTO approvals (run_id, question_id, approver, comment) VALUES ($1, $2, $3, $4)', [
      runId,
      id,
      APPROVERS[question.kind],
      question.text,
    ]);
  });
}

export async function setQuestionComment(sql: Sql, runId: string, id: number, commentId: number): Promise<void> {
  await sql.rows('UPDATE questions SET comment_id = $3 WHERE run_id = $1 AND id = $2', [runId, id, commentId]);
}

/** Returns the open questions, oldest first. Tasks that run side by side may each have one. */
export function openQuestionsOf(sql: Sql, runId: string): Promise<OpenQuestion[]> {
  return sql.rows(
    `SELECT id, content, comment_id AS "commentId",
       EXISTS (SELECT FROM inputs WHERE run_id = $1 AND question_id = questions.id) AS "isAnswered"
     FROM questions WHERE run_id = $1 AND is_open ORDER BY id`,
    [runId],
  );
}

export async function findQuestion(sql: Sql, runId: string, id: number): Promise<Question | undefined> {
  const query = 'SELECT content FROM questions WHERE run_id = $1 AND id = $2';
  return (await sql.rows<{ content: Question }>(query, [runId, id]))[0]?.content;
}

export async function unansweredQuestionsOf(sql: Sql, runId: string): Promise<Question[]> {
  const query = `SELECT content FROM questions WHERE run_id = $1
    AND NOT EXISTS (SELECT FROM inputs WHERE run_id = $1 AND question_id = questions.id) ORDER BY id`;
  return (await sql.rows<{ content: Question }>(query, [runId])).map(({ content }) => content);
}

/** Returns the oldest question that has no answer yet. */
export async function findOpenQuestion(sql: Sql, runId: string): Promise<OpenQuestion | undefined> {
  return (await openQuestionsOf(sql, runId)).find(({ isAnswered }) => !isAnswered);
}

/**
 * Returns the thread's closed questions that were open when a post was written. GitHub's times are in whole seconds, so
 * the second in which a question closed counts only if that question got no other answer.
 */
export function questionsOpenAt(
  sql: Sql,
  repoId: number,
  issue: number,
  { at, commentId }: Cutoff,
): Promise<ClosedQuestion[]> {
  return sql.rows(
    `SELECT run_id AS "runId", content FROM questions JOIN runs ON runs.id = run_id
     WHERE repo_id = $1 AND issue = $2 AND comment_id IS NOT NULL
       AND coalesce($4::bigint > comment_id, $3::timestamptz >= asked_at) AND closed_at >= $3::timestamptz
       AND (closed_at >= $3::timestamptz + interval '1 second'
         OR NOT EXISTS (SELECT FROM inputs WHERE inputs.run_id = runs.id AND question_id = questions.id))
     ORDER BY position, questions.id`,
    [repoId, issue, at, commentId ?? null],
  );
}

/** Closes one question, or with no id all, and settles each one's approval by the last thing that a writer said. */
export function closeQuestions(database: Sql, runId: string, id: number | null): Promise<void> {
  return database.transaction(async (sql) => {
    // An answer is stored under the same lock, so it lands either before this or not at all.
    await sql.rows('SELECT FROM runs WHERE id = $1 FOR NO KEY UPDATE', [runId]);
    await sql.rows(
      `WITH closed AS (
         UPDATE questions SET is_open = false, closed_at = now()
         WHERE run_id = $1 AND is_open AND ($2::int IS NULL OR id = $2) RETURNING id)
       UPDATE approvals SET decided_by = last.author,
         decision = CASE last.kind WHEN 'approval' THEN 'approved' WHEN 'answer' THEN 'rejected' ELSE 'expired' END
       FROM closed LEFT JOIN LATERAL (
         SELECT kind, author FROM inputs WHERE run_id = $1 AND question_id = closed.id ORDER BY id DESC LIMIT 1
       ) AS last ON true
       WHERE approvals.run_id = $1 AND approvals.question_id = closed.id`,
      [runId, id],
    );
  });
}

export function approvalsOf(sql: Sql, runId: string): Promise<Approval[]> {
  const query = 'SELECT approver, decision, decided_by, comment FROM approvals WHERE run_id = $1 ORDER BY question_id';
  return sql.rows(query, [runId]);
}
