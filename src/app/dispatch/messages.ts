import { notesOf } from '../../domain/comments/notes.ts';
import { route } from '../../domain/thread/route.ts';
import { missed, takesTextAnswer } from '../../domain/thread/thread-state.ts';
import { ensureEyesReaction } from '../../github/comments.ts';
import { canWrite } from '../../github/repository.ts';
import { type DispatchDependencies, resumeDelivery } from './actions.ts';
import { mayCommand } from './bots.ts';
import { follow } from './routes.ts';
import type { ThreadMessage } from './thread-message.ts';
import { readQuestions, readThreadState } from './thread-state.ts';

async function isAuthorized(deps: DispatchDependencies, message: ThreadMessage): Promise<boolean> {
  const { repo, author, isBot } = message;
  const isAllowed = isBot ? await mayCommand(deps, message) : await canWrite(deps.github.repo(repo), author);
  const who = isBot ? 'a bot' : 'someone without write access';
  if (!isAllowed) deps.log.info({ repo: repo.fullName, author }, `Ignored a message from ${who}`);
  return isAllowed;
}

async function react({ github, log }: DispatchDependencies, { repo, reactTo }: ThreadMessage): Promise<void> {
  if (!reactTo) return;
  await ensureEyesReaction(github.repo(repo), reactTo).catch((error: unknown) =>
    log.warn({ err: error }, 'Could not add a reaction'),
  );
}

/** Acts on a message from GitHub, if it is for Pullhand and its author may command Pullhand. */
export async function handleMessage(deps: DispatchDependencies, message: ThreadMessage): Promise<void> {
  const { mentionsUs } = message;
  if (!mentionsUs && (message.isBot || message.addressesOther || !message.text)) return;
  // Most comments are not for Pullhand, so rule them out before making any GitHub request.
  const thread = mentionsUs ? undefined : await readQuestions(deps, message);
  const mayBeForUs = !thread || thread.open.some(takesTextAnswer) || missed(message, thread.closed).length > 0;
  if (!mayBeForUs && !thread.active) return;
  const wasResumed = await resumeDelivery(deps, message.key);
  if (wasResumed || !mayBeForUs) return;
  // Check the author before the delivery can be postponed, so that an unauthorized comment never blocks the thread.
  if (!(await isAuthorized(deps, message))) return;

  const state = await readThreadState(deps, message);
  const chosen = route(message, state, notesOf(deps.github.slug));
  if (chosen.kind === 'ignore') return;
  const reaction = react(deps, message);
  await follow(deps, message, state, chosen).finally(() => reaction);
}
