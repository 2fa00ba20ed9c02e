import type { Input, Run } from '../../src/domain/run/run.ts';
import type { Sql } from '../../src/store/database.ts';
import { inputsOf, withoutForgotten } from '../../src/store/inputs.ts';
import { unansweredQuestionsOf } from '../../src/store/questions.ts';

/** Returns what a request adds to the one before it. A restart repeats that one's text first. */
function newWordsOf({ input: { text, start } }: Run, earlier: Run): string {
  if (start !== 'amended') return start ? '' : text;
  return (text.startsWith(earlier.input.text) ? text.slice(earlier.input.text.length) : text).trim();
}

/** Returns what writers told a run. If it stopped with a question open, the next request counts as the answer. */
export async function inputsWithLateAnswer(sql: Sql, earlier: Run, next: Run): Promise<Input[]> {
  const inputs = (await withoutForgotten(sql, await inputsOf(sql, earlier.id))).filter(({ text }) => text);
  const text = newWordsOf(next, earlier);
  if (earlier.status === 'passed' || !text) return inputs;
  // A question with a default settled itself, unless the run was cancelled first.
  const open = (await unansweredQuestionsOf(sql, earlier.id)).filter(
    (question) => question.kind === 'question' && (question.default === undefined || earlier.status === 'cancelled'),
  );
  const answer = { id: 0, kind: 'answer' as const, author: next.origin.requester, text, reviewThreads: [] };
  return [...inputs, ...open.map((question) => ({ ...answer, question }))];
}
