import { helpComment } from '../../domain/comments/notices.ts';
import { commandSpan } from '../../domain/comments/parts.ts';
import { statusComment } from '../../domain/comments/status.ts';
import type { RunRequest } from '../../domain/run/run.ts';
import { hasEnded } from '../../domain/run/states.ts';
import type { CommandName } from '../../domain/thread/commands.ts';
import { once } from '../../store/idempotency.ts';
import { lastRunOn } from '../../store/runs.ts';
import { summaryOf } from '../../store/summary.ts';
import { cancelRun, DeliveryNotReady, postComment } from './actions.ts';
import {
  commentTargetOf,
  type MessageContext,
  newRunOf,
  reply,
  startUnlessLate,
  storeInputs,
} from './message-context.ts';
import { predates } from './thread-message.ts';

/** Returns false, and tells the commenter, if a run is still active on the thread. */
async function checkThreadIsFree(context: MessageContext): Promise<boolean> {
  if (context.active?.closing) throw new DeliveryNotReady('the last run is still ending');
  if (context.active)
    await reply(context, `A run is still active here. Say ${commandSpan(context.deps.github.slug, 'cancel')} first.`);
  return !context.active;
}

export const COMMAND_HANDLERS: Record<CommandName, (context: MessageContext) => Promise<void>> = {
  help: ({ deps, message }) => postComment(deps, commentTargetOf(message), helpComment(deps.github.slug)),

  async status(context) {
    const { deps, message } = context;
    const run = await lastRunOn(deps.db, message.repo.id, message.thread.number);
    if (!run) return reply(context, 'There has been no run on this thread.');
    const ending = hasEnded(run.status) ? { status: run.status } : undefined;
    await postComment(
      deps,
      commentTargetOf(message),
      statusComment(await summaryOf(deps.db, run), ending, deps.github.slug),
    );
  },

  async cancel(context) {
    const { deps, message, active } = context;
    // The run to cancel is stored, since it may have ended through this same `cancel` by the time that the delivery is
    // dispatched again.
    const target = await once(deps.db, { runId: null, activity: 'cancel', input: message.key }, async () => ({
      id: active?.id,
    }));
    if (!target.id) return reply(context, 'No run is active on this thread, so there is nothing to cancel.');
    if (active?.id !== target.id) return;
    if (predates(message, active.request))
      return reply(context, 'A `cancel` from before the present run reached me only now, so the run goes on.');
    await cancelRun(deps, active);
  },

  async approve(context) {
    const { active, questions, message } = context;
    if (!active || !questions.length) return reply(context, 'Nothing on this thread waits for approval.');
    const question = questions.find(({ content }) => content.kind !== 'question');
    if (!question) return reply(context, 'The run waits for an answer, not for approval. Write it in a plain comment.');
    const note = message.text.replace(/^[\s*_]*\/?approve[\s.!,:*_]*/i, '');
    await storeInputs(context, active, [{ kind: 'approval', questionId: question.id, text: note }]);
  },

  async tests(context) {
    const { message } = context;
    const isFree = await checkThreadIsFree(context);
    if (!isFree) return;
    await startUnlessLate(
      context,
      newRunOf({
        ...message,
        text: message.text.replace(/^.*?\/tests\b[\s:,]*/is, ''),
        options: { ...message.options, tests: message.options.tests ?? {} },
      }),
    );
  },

  async verify(context) {
    const { message } = context;
    if (!message.thread.isPull) return reply(context, '`/verify` checks a pull request. Say it on one.');
    const isFree = await checkThreadIsFree(context);
    if (!isFree) return;
    await startUnlessLate(context, newRunOf({ ...message, text: '', options: { verify: true } }));
  },

  async review(context) {
    const { message } = context;
    if (!message.thread.isPull) return reply(context, '`/review` reviews a pull request. Say it on one.');
    const isFree = await checkThreadIsFree(context);
    if (!isFree) return;
    const text = message.text.replace(/^.*?\/review\b[\s:,.]*/is, '');
    await startUnlessLate(context, newRunOf({ ...message, text, options: { ...message.options, review: true } }));
  },

  async continue(context) {
    const { deps, message, active, questions } = context;
    if (active?.closing) throw new DeliveryNotReady('the last run is still ending');
    if (active) {
      const [question, another] = questions.filter(({ content }) => content.kind === 'question');
      if (!question || another)
        return reply(context, 'The run on this thread has not stopped. Its status comment says where it stands.');
      return storeInputs(context, active, [{ kind: 'answer', questionId: question.id, text: message.text }]);
    }
    const last = await lastRunOn(deps.db, message.repo.id, message.thread.number);
    if (!last || last.status === 'passed') return startUnlessLate(context, newRunOf(message));
    const added = message.text.replace(/^[\s*_]*\/?continue[\s.!,:*_]*/i, '');
    const request: RunRequest = {
      ...last.request,
      text: [last.request.text, added].filter(Boolean).join('\n\n'),
      // A limit on calls is what stopped many of these runs. A budget guards money, so it applies again.
      options: { ...last.request.options, maxTurns: undefined, ...message.options },
      thread: message.thread,
      asOf: message.asOf,
      restarts: 0,
      isUnasked: undefined,
      start: added ? undefined : 'continue',
    };
    await startUnlessLate(context, { triggerKey: message.key, repo: message.repo, requester: message.author, request });
  },

  async retry(context) {
    const { deps, message } = context;
    const isFree = await checkThreadIsFree(context);
    if (!isFree) return;
    const last = await lastRunOn(deps.db, message.repo.id, message.thread.number);
    if (!last) return reply(context, 'There is no run to retry on this thread. Mention me with what you want done.');
    const options = { ...last.request.options, ...message.options };
    const request = {
      ...last.request,
      thread: message.thread,
      asOf: message.asOf,
      options,
      restarts: 0,
      isUnasked: undefined,
      start: 'anew' as const,
    };
    await startUnlessLate(context, { triggerKey: message.key, repo: message.repo, requester: message.author, request });
  },
};
