// Writes each task's statement once, so that every model gets the same.
import pRetry from 'p-retry';
import { Type } from 'typebox';
import { packagePath } from '../../config/paths.ts';
import { type Message, textOf } from '../../domain/agent/conversation.ts';
import { readResult } from '../../domain/agent/results.ts';
import { PullhandError, StartupError } from '../../domain/common/errors.ts';
import { MAX_MESSAGE_CHARACTERS } from '../../domain/run/run.ts';
import { clipMiddle } from '../../domain/text/clip.ts';
import type { Model } from '../../model/model.ts';
import { explainFailure } from '../../roles/model-check.ts';
import { SpecPack } from '../../spec/pack.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import type { Spending } from '../eval/spending.ts';
import type { EvalTask } from '../eval/tasks.ts';
import type { Issues } from './issues.ts';
import { newNamesOf, saveTasks, taskFileIn, tasksIn, textIn } from './task-file.ts';

const SCHEMA = Type.Object({ problem_statement: Type.String({ pattern: '\\S' }) });
const SHOWN = { message: 4000, tests: 16_000 };
const ROOM_FOR_NAMES = 5000;

/** Adds the new names that a statement leaves out, since the tests would be unfair without them. */
function withNames(statement: string, names: string[]): string {
  const text = clipMiddle(statement.trim(), MAX_MESSAGE_CHARACTERS - ROOM_FOR_NAMES);
  const missing = names.filter((name) => !text.includes(name)).map((name) => `\`${name}\``);
  return missing.length ? `${text}\n\nUse these new names or words exactly: ${missing.join(', ')}.` : text;
}

async function writeStatement(model: Model, spec: SpecPack, task: EvalTask): Promise<string> {
  const text = spec.message('statement', {
    message: clipMiddle(textIn(task, 'commit_message'), SHOWN.message),
    tests: clipMiddle(task.hidden?.test_patch ?? '', SHOWN.tests),
    names: newNamesOf(task).join(', '),
  });
  const messages: Message[] = [{ role: 'user', text }];
  const labels = { run: 'rehearsal', repo: 'pullhand/rehearsal', stage: 'statement', task: task.instance_id };
  // A call that is under way is paid for, so Ctrl-C does not abort it.
  const { parts } = await model.call({ messages, tools: [], labels, signal: new AbortController().signal });
  const reading = readResult('statement', SCHEMA, textOf(parts));
  if ('result' in reading) return withNames(reading.result.problem_statement, newNamesOf(task));
  throw new PullhandError(reading.failure.code, reading.failure.message, { retryable: true });
}

/** Gives each task that has no statement the text of its issue, if that can be read. */
export async function readStatements(folder: string, count: number, issues: Issues): Promise<void> {
  const tasks = tasksIn(folder);
  for (const task of tasks.slice(0, count).filter(({ problem_statement }) => !problem_statement)) {
    const issue = await issues.closedBy(textIn(task, 'commit_message'));
    if (!issue) continue;
    const problem_statement = withNames(issue.text, newNamesOf(task));
    Object.assign(task.fields, { problem_statement, statement_from: `issue #${issue.number}` });
    await saveTasks(
      folder,
      tasks.map(({ fields }) => fields),
    );
  }
}

/** Has the model write the statements that are missing. It stops at the budget, or at Ctrl-C. */
export async function writeStatements(
  folder: string,
  count: number,
  model: Model,
  spending: Spending,
  lifetime: Lifetime,
  progress: Progress,
): Promise<void> {
  const tasks = tasksIn(folder);
  const missing = tasks.slice(0, count).filter(({ problem_statement }) => !problem_statement);
  if (!missing.length) return;
  const spec = SpecPack.fromFolder(packagePath('spec'));
  let isStopped = false;
  void lifetime.ended.then(() => (isStopped = true));
  const mayGoOn = (): boolean => !isStopped && !spending.isUsedUp;
  await progress('Writing the statements', async (report) => {
    for (const [index, task] of missing.entries()) {
      if (!mayGoOn()) return;
      report(`${index}/${missing.length}`);
      const problem_statement = await pRetry(() => writeStatement(model, spec, task), {
        retries: 2,
        shouldRetry: ({ error }) => error instanceof PullhandError && Boolean(error.retryable) && mayGoOn(),
      }).catch((cause: unknown) => {
        throw new StartupError(
          `${model.name} wrote no statement for ${task.instance_id}. ${explainFailure(cause)} Run the command again, or write one in ${taskFileIn(folder)}.`,
          { cause },
        );
      });
      Object.assign(task.fields, { problem_statement, statement_from: `the model ${model.name}` });
      await saveTasks(
        folder,
        tasks.map(({ fields }) => fields),
      );
    }
  });
}
