import { holdsThread } from '../../domain/run/request.ts';
import { API_CALLER } from '../../domain/run/run.ts';
import { hasEnded } from '../../domain/run/states.ts';
import type { Message } from '../../domain/thread/message.ts';
import type { StoredDelivery, TriggerOf } from '../../domain/thread/triggers.ts';
import { findRun } from '../../store/runs.ts';
import { type DispatchDependencies, ensureStarted, resumeDelivery } from './actions.ts';
import { actOnMessage } from './routes.ts';

/** Handles a request that the API took for a run. The API has authorized it, so no permission is checked. */
export async function onApiRequest(
  deps: DispatchDependencies,
  { id, key, trigger }: StoredDelivery<TriggerOf<'order'>>,
): Promise<void> {
  const { runId, command, text, question, steers, at, author = API_CALLER } = trigger;
  const run = await findRun(deps.db, runId);
  if (!run) return;
  const wasResumed = await resumeDelivery(deps, key);
  if (wasResumed) return;
  if (command === 'start') return ensureStarted(deps, run);
  // A late message starts the next run, as it would on the thread. A command applies only to the run that it names.
  if ((command || !holdsThread(run)) && hasEnded(run.status)) return;
  const message: Message = {
    mentionsUs: true,
    addressesOther: false,
    options: {},
    text,
    command,
    reviewThreads: [],
    answers: question === undefined && !steers ? undefined : { runId, question },
    key,
    cause: 'api',
    repo: run.repo,
    thread: run.origin.thread,
    author,
    asOf: { at, inboxId: id },
  };
  await actOnMessage(deps, message, holdsThread(run) ? undefined : run);
}
