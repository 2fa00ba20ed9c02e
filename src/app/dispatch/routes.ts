// Carries out what `route` has decided for a message.

import { notesOf } from '../../domain/comments/notes.ts';
import { helpComment } from '../../domain/comments/notices.ts';
import { statusComment } from '../../domain/comments/status.ts';
import type { Run } from '../../domain/run/run.ts';
import { hasEnded } from '../../domain/run/states.ts';
import type { Message } from '../../domain/thread/message.ts';
import { type Route, type RoutedInput, route } from '../../domain/thread/route.ts';
import type { ThreadState } from '../../domain/thread/thread-state.ts';
import { saveArtifact } from '../../store/artifacts.ts';
import { once } from '../../store/idempotency.ts';
import { addInputs } from '../../store/inputs.ts';
import { summaryOf } from '../../store/summary.ts';
import { assertOwnership } from '../../system/ownership.ts';
import {
  type CommentTarget,
  cancelRun,
  DeliveryAwaitsRun,
  DeliveryNotReady,
  type DispatchDependencies,
  postComment,
  postNote,
  signalAnswer,
  startAskedRun,
} from './actions.ts';
import { readThreadState } from './thread-state.ts';

const replyTo = ({ repo, thread, key }: Message, ownKey = key): CommentTarget => ({
  repo,
  number: thread.number,
  key: ownKey,
});

async function forward(deps: DispatchDependencies, message: Message, run: Run, parts: RoutedInput[]): Promise<void> {
  const { key, author, reviewThreads, code = [] } = message;
  for (const update of code) await saveArtifact(deps.db, run.id, 'update', update, update.name);
  const inputs = parts.map((part) => ({ ...part, author, reviewThreads }));
  const isStored = await addInputs(deps.db, run.id, key, inputs);
  if (!isStored) throw new DeliveryNotReady('the run has moved on');
  for (const { questionId } of inputs) await signalAnswer(deps, run.id, questionId);
}

async function cancel(
  deps: DispatchDependencies,
  message: Message,
  active: Run | undefined,
  isLate: boolean,
): Promise<void> {
  const notes = notesOf(deps.github.slug);
  // The run's id is stored, because this same `cancel` may have ended it by the time the delivery is dispatched again.
  const operation = { runId: null, activity: 'cancel', input: message.key };
  const { id } = await once(deps.db, operation, async () => ({ id: active?.id }));
  if (!id) return postNote(deps, replyTo(message), notes.nothingToCancel);
  if (active?.id !== id) return;
  return isLate ? postNote(deps, replyTo(message), notes.lateCancel) : cancelRun(deps, active);
}

export async function follow(
  deps: DispatchDependencies,
  message: Message,
  state: ThreadState,
  chosen: Route,
): Promise<void> {
  const { db, github } = deps;
  // If another server has taken the delivery over, `state` may already show the effects of this same message.
  await assertOwnership();
  switch (chosen.kind) {
    case 'ignore':
    case 'acknowledge':
      return;
    case 'help':
      return postComment(deps, replyTo(message), helpComment(github.slug));
    case 'reply':
      return postNote(deps, replyTo(message, chosen.key), chosen.text);
    case 'status': {
      const { status } = chosen.run;
      const ending = hasEnded(status) ? { status } : undefined;
      return postComment(deps, replyTo(message), statusComment(await summaryOf(db, chosen.run), ending, github.slug));
    }
    case 'cancel':
      return cancel(deps, message, state.active, chosen.isLate);
    case 'start':
      return startAskedRun(deps, { triggerKey: message.key, repo: message.repo, request: chosen.request });
    case 'forward':
      if (chosen.note) await postNote(deps, replyTo(message), chosen.note);
      return forward(deps, message, chosen.run, chosen.inputs);
    case 'redirect':
      if (chosen.note) await postNote(deps, replyTo(message, `${message.key}:follow-up`), chosen.note);
      return actOnMessage(deps, { ...message, thread: chosen.pull });
    case 'postpone':
      throw new DeliveryNotReady(chosen.reason);
    case 'await_run':
      if (chosen.cancelsIt) await cancelRun(deps, chosen.run);
      throw new DeliveryAwaitsRun(chosen.run);
  }
}

/**
 * Acts on a message whose author is already authorized. `own` is the addressed run, if it is not attached to a thread.
 */
export async function actOnMessage(deps: DispatchDependencies, message: Message, own?: Run): Promise<void> {
  const state = await readThreadState(deps, message, own);
  await follow(deps, message, state, route(message, state, notesOf(deps.github.slug)));
}
