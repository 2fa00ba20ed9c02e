import { createInterface } from 'node:readline';
import type { Env } from '../../config/env.ts';
import { StartupError } from '../../domain/common/errors.ts';
import type { Question, Run } from '../../domain/run/run.ts';
import { MAX_MESSAGE_CHARACTERS } from '../../domain/run/run.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import { openCheckout } from './checkout.ts';
import { withCheckedModel } from './preflight.ts';
import { runTrial, type Trial } from './trial.ts';

/** Reads one line for each question, typed or piped in. An empty line takes the question's default, if it has one. */
export function answersFromTerminal(lifetime: Lifetime): Trial['answer'] {
  let lines: AsyncIterator<string> | undefined;
  return async ({ kind, default: fallback }: Question) => {
    if (!lines) {
      const reader = createInterface({ input: process.stdin, terminal: false });
      lifetime.defer(() => reader.close());
      lines = reader[Symbol.asyncIterator]();
    }
    for (;;) {
      if (process.stdin.isTTY)
        process.stdout.write(
          `\n${kind === 'question' ? 'Your answer' : '"approve", or what should change'} (or "cancel"): `,
        );
      const line = await lines.next();
      if (line.done) return undefined;
      const typed = line.value.trim() || fallback;
      if (typed) return typed;
    }
  };
}

export async function runTry(
  env: Env,
  { folder, task, stay = false }: { folder: string; task: string; stay?: boolean },
  lifetime: Lifetime,
  progress: Progress,
): Promise<Run> {
  if (!task.trim()) throw new StartupError('TASK is empty. Say what should be done.');
  if (task.length > MAX_MESSAGE_CHARACTERS)
    throw new StartupError(
      `TASK is over ${MAX_MESSAGE_CHARACTERS} characters. Commit the details in a file, and refer to that file.`,
    );
  const checkout = await openCheckout(folder);
  if (checkout.hasUncommittedChanges)
    console.error(`Pullhand starts from the last commit of ${checkout.branch}, and does not see uncommitted changes.`);
  return runTrial(
    await withCheckedModel(env, lifetime, progress),
    { checkout, task: task.trim(), stay, answer: answersFromTerminal(lifetime) },
    lifetime,
    progress,
  );
}
