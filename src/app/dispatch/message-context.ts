import type { Run } from '../../domain/run/run.ts';
import { saveArtifact } from '../../store/artifacts.ts';
import { addInputs, type NewInput } from '../../store/inputs.ts';
import type { OpenQuestion } from '../../store/questions.ts';
import { lastRunOn, type NewRun } from '../../store/runs.ts';
import { type CommentTarget, DeliveryNotReady, type DispatchDependencies, postNote, startAskedRun } from './actions.ts';
import { predates, type ThreadMessage } from './thread-message.ts';

/** A message, and the state of its thread as it is dispatched. */
export interface MessageContext {
  deps: DispatchDependencies;
  message: ThreadMessage;
  active: Run | undefined;
  /** The questions that the message can answer: open, and asked before it was written. */
  questions: OpenQuestion[];
}

export const commentTargetOf = ({ repo, thread, key }: ThreadMessage): CommentTarget => ({
  repo,
  number: thread.number,
  key,
});
export const reply = ({ deps, message }: MessageContext, text: string): Promise<void> =>
  postNote(deps, commentTargetOf(message), text);

export async function signalAnswer(
  { workflows }: DispatchDependencies,
  runId: string,
  { questionId }: Pick<NewInput, 'questionId'>,
): Promise<void> {
  if (questionId !== null) await workflows.signal(runId, { question: questionId });
}

export async function storeInputs(
  { deps, message }: MessageContext,
  run: Run,
  parts: Pick<NewInput, 'kind' | 'questionId' | 'text'>[],
): Promise<void> {
  const { key, author, reviewThreads, code = [] } = message;
  for (const update of code) await saveArtifact(deps.db, run.id, 'update', update, update.name);
  const inputs = parts.map((part) => ({ ...part, author, reviewThreads }));
  const isStored = await addInputs(deps.db, run.id, key, inputs);
  if (!isStored) throw new DeliveryNotReady('the run has moved on');
  for (const input of inputs) await signalAnswer(deps, run.id, input);
}

export function newRunOf({
  key,
  repo,
  author,
  cause,
  text,
  options,
  thread,
  asOf,
  reviewThreads,
  isUnasked,
}: ThreadMessage): NewRun {
  return {
    triggerKey: key,
    repo,
    requester: author,
    request: { cause, text, options, thread, asOf, reviewThreads, isUnasked, restarts: 0 },
  };
}

/**
 * Starts a run, unless the same person's later request already has. Someone whose webhook was missed sees nothing
 * happen and asks again, and the first request then arrives second.
 */
export async function startUnlessLate(context: MessageContext, newRun: NewRun): Promise<void> {
  const { deps, message } = context;
  const last = await lastRunOn(deps.db, message.repo.id, message.thread.number);
  if (message.cause !== 'review' && last?.requester === message.author && predates(message, last.request))
    return reply(
      context,
      'An earlier request of yours reached me only now. Say it again if the last run did not cover it.',
    );
  await startAskedRun(deps, newRun);
}
