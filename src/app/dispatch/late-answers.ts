import { commandSpan } from '../../domain/comments/parts.ts';
import type { ErrorCode } from '../../domain/common/errors.ts';
import type { Run, RunRequest } from '../../domain/run/run.ts';
import { oneLine } from '../../domain/text/clip.ts';
import { type ClosedQuestion, questionsOpenAt } from '../../store/questions.ts';
import { lastRunOn } from '../../store/runs.ts';
import { DeliveryNotReady, type DispatchDependencies, startAskedRun } from './actions.ts';
import { type MessageContext, reply, storeInputs } from './message-context.ts';
import type { ThreadMessage } from './thread-message.ts';

const UNANSWERED: (ErrorCode | null)[] = ['ReplyTimeout', 'BranchProtectionViolation'];
const MAX_QUOTED_CHARACTERS = 2000;

/** Returns the questions that the message answered when it was written, and that closed before it arrived. */
export async function missedQuestions({ db }: DispatchDependencies, message: ThreadMessage): Promise<ClosedQuestion[]> {
  const { repo, thread, asOf, command, text, cause } = message;
  const isAnswer = command ? command === 'approve' : text && !message.problem && !Object.keys(message.options).length;
  if (!isAnswer || cause === 'label' || (message.addressesOther && !message.mentionsUs)) return [];
  const closed = await questionsOpenAt(db, repo.id, thread.number, asOf);
  return closed.filter(({ content }) => content.kind !== (command ? 'question' : 'protection'));
}

/** The agent that gets the answer may not be the one that asked, so the question goes with it. */
function withQuestions({ text }: ThreadMessage, missed: ClosedQuestion[]): string {
  const quoted = missed.map(({ content }) => `> ${oneLine(content.text, MAX_QUOTED_CHARACTERS)}`);
  return ['Pullhand asked:', ...quoted, 'The answer, which was delivered late:', text].join('\n\n');
}

function restart({ deps, message }: MessageContext, last: Run, missed: ClosedQuestion[]): Promise<void> {
  const answer = message.command ? '' : withQuestions(message, missed);
  const text = [last.request.text, answer].filter(Boolean).join('\n\n');
  const reviewThreads = [...new Set([...last.request.reviewThreads, ...message.reviewThreads])];
  const request: RunRequest = {
    ...last.request,
    text,
    reviewThreads,
    thread: message.thread,
    asOf: message.asOf,
    restarts: 0,
    start: answer ? undefined : 'continue',
  };
  return startAskedRun(deps, { triggerKey: message.key, repo: message.repo, requester: message.author, request });
}

/** Acts on an answer that was written in time and delivered late. Returns false if it is to be taken as any message. */
export async function actOnLateAnswer(context: MessageContext, missed: ClosedQuestion[]): Promise<boolean> {
  const { deps, message, active } = context;
  if (active?.closing) throw new DeliveryNotReady('the last run is still ending');
  if (active) {
    // An approval is for one plan or one try, and must not pass to whatever waits now.
    if (message.command) return false;
    await storeInputs(context, active, [{ kind: 'steering', questionId: null, text: withQuestions(message, missed) }]);
    return true;
  }
  const last = await lastRunOn(deps.db, message.repo.id, message.thread.number);
  if (last && UNANSWERED.includes(last.errorCode) && missed.some(({ runId }) => runId === last.id)) {
    await restart(context, last, missed);
    return true;
  }
  if (message.mentionsUs) return false;
  if (last?.status === 'cancelled') return true;
  const invitation = `Say ${commandSpan(deps.github.slug, 'TEXT')} if something should change.`;
  await reply(context, `Your answer reached me only after the run had gone on without it. ${invitation}`);
  return true;
}
