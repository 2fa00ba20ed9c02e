// Decides what a writer's message does, given the state of its thread.

import { howToAddress, type Notes } from '../comments/notes.ts';
import type { ErrorCode } from '../common/errors.ts';
import { changesFiles, isPipeline, onlyChecks, PIPELINES, type Pipeline, runsOn } from '../pipelines/pipelines.ts';
import { withOptions } from '../run/question-options.ts';
import { type Asker, isAutomatic, isForCommit, isRepair, makeRequest, restartRequest } from '../run/request.ts';
import type { ClosedQuestion, Input, OpenQuestion, Run, RunRequest, Thread } from '../run/run.ts';
import { oneLine } from '../text/clip.ts';
import { routeAnswer } from './addressing.ts';
import { type CommandName, type ControlCommand, takesOptions } from './commands.ts';
import { type Message, predates } from './message.ts';
import { answerable, missed, ownPullRun, type ThreadState, takesTextAnswer } from './thread-state.ts';

export type RoutedInput = Pick<Input, 'kind' | 'text'> & { questionId: number | null };

export type Route =
  /** `ignore` is for a message that is not for Pullhand, and `acknowledge` for one that is but needs no action. */
  | { kind: 'ignore' | 'acknowledge' | 'help' }
  /** A reply with a `key` is posted once for that key, however many messages lead to it. */
  | { kind: 'reply'; text: string; key?: string }
  | { kind: 'status'; run: Run }
  | { kind: 'cancel'; isLate: boolean }
  | { kind: 'start'; request: RunRequest }
  | { kind: 'forward'; run: Run; inputs: RoutedInput[]; note?: string }
  /** The message is routed again, as if it had been written on this pull request. */
  | { kind: 'redirect'; pull: Thread; note?: string }
  /** The message is routed again in a moment. */
  | { kind: 'postpone'; reason: string }
  /** The message is routed again when this run has ended. */
  | { kind: 'await_run'; run: Run; cancelsIt: boolean };

interface Situation extends ThreadState {
  message: Message;
  notes: Notes;
  /** The thread's last run that is not for a commit. */
  previous: Run | undefined;
  /** The open questions that the message can answer. */
  questions: OpenQuestion[];
}

/** Without a limit, Pullhand and a review tool or another bot could answer each other forever. */
export const MAX_UNASKED_RUNS = 10;

const MAX_QUOTED_CHARACTERS = 2000;
const FOR_ACTIVE_RUN: (CommandName | undefined)[] = ['cancel', 'status', 'approve'];
/** These commands work even while a question cannot be posted. */
const NEED_NO_QUESTION: (CommandName | undefined)[] = ['cancel', 'status', 'help'];
const UNANSWERED: (ErrorCode | null)[] = ['ReplyTimeout', 'BranchProtectionViolation'];
const STILL_ENDING: Route = { kind: 'postpone', reason: 'the last run is still ending' };

const reply = (text: string): Route => ({ kind: 'reply', text });
const askerOf = ({ author, thread, asOf }: Message): Asker => ({ requester: author, thread, asOf });
const steering = (text: string): RoutedInput[] => [{ kind: 'steering', questionId: null, text }];

const isBusy = (active: Run, notes: Notes): Route => (active.closing ? STILL_ENDING : reply(notes.threadBusy));

/**
 * Starts a run, unless the request is older than the same person's last one. That happens when a webhook is missed,
 * they ask again, and the first request is then redelivered.
 */
function start({ message, previous, notes }: Situation, request: RunRequest): Route {
  const isLate =
    message.cause !== 'review' && previous?.origin.requester === message.author && predates(message, previous);
  return isLate ? reply(notes.lateRequest) : { kind: 'start', request };
}

/**
 * Waits for a run that the message is not meant for. A run that has asked a question or is queued might not end for a
 * long time, so it is cancelled. A queued run for a commit is not, since a merge may be waiting for its check run.
 */
function waitFor(run: Run, { open }: Situation): Route {
  return { kind: 'await_run', run, cancelsIt: open.length > 0 || (run.slot === 'queued' && !isForCommit(run)) };
}

function startNew(situation: Situation, pipeline?: Pipeline, how?: 'amended'): Route {
  const { message } = situation;
  const { cause, isUnasked, reviewThreads } = message;
  const text = pipeline ? message.argument : message.text;
  const input = { text, options: takesOptions(pipeline) ? message.options : {}, reviewThreads, start: how };
  return start(situation, makeRequest({ ...askerOf(message), cause, isUnasked, pipeline, input }));
}

const CONTROLS: Record<ControlCommand, (situation: Situation) => Route> = {
  help: () => ({ kind: 'help' }),

  status: ({ last, notes }) => (last ? { kind: 'status', run: last } : reply(notes.noRun)),

  cancel: ({ message, active }) => ({ kind: 'cancel', isLate: active !== undefined && predates(message, active) }),

  approve({ message, active, questions, notes }) {
    if (!active || !questions.length) return reply(notes.nothingToApprove);
    const question = questions.find(({ content }) => content.kind !== 'question');
    if (!question) return reply(notes.wantsAnswer);
    const approval = { kind: 'approval', questionId: question.id, text: message.argument ?? '' } as const;
    return { kind: 'forward', run: active, inputs: [approval] };
  },

  continue(situation) {
    const { message, active, previous, questions, notes } = situation;
    if (active?.closing) return STILL_ENDING;
    if (active) {
      const [question, another] = questions.filter(({ content }) => content.kind === 'question');
      if (!question || another) return reply(notes.notStopped);
      return {
        kind: 'forward',
        run: active,
        inputs: [{ kind: 'answer', questionId: question.id, text: message.argument || message.text }],
      };
    }
    // A run that passed may have only answered a question, with a stopped run's work still waiting behind it.
    if (!previous || previous.status === 'passed') return startNew(situation, undefined, previous && 'amended');
    const added = { text: message.argument, options: message.options };
    return start(situation, restartRequest(previous, 'continue', askerOf(message), added));
  },

  retry(situation) {
    const { message, active, previous, notes } = situation;
    if (active) return isBusy(active, notes);
    if (!previous) return reply(notes.nothingToRetry);
    return start(situation, restartRequest(previous, 'anew', askerOf(message), { options: message.options }));
  },
};

function routePipelineCommand(situation: Situation, pipeline: Pipeline): Route {
  const { message, active, notes } = situation;
  const { thread } = PIPELINES[pipeline].input;
  if (thread && !runsOn(pipeline, message.thread)) return reply(notes.wrongThread(pipeline, thread));
  return active ? isBusy(active, notes) : startNew(situation, pipeline);
}

/** Handles an answer that was written in time and delivered late. Returns undefined to treat it as any other message. */
function routeLateAnswer(situation: Situation, closed: ClosedQuestion[]): Route | undefined {
  const { message, active, previous, notes } = situation;
  // The agent that gets the answer may not be the one that asked, so the questions go with it.
  const quoted = closed.map(({ content }) => `> ${oneLine(withOptions(content), MAX_QUOTED_CHARACTERS)}`);
  const answer = ['Pullhand asked:', ...quoted, 'The answer, which was delivered late:', message.text].join('\n\n');
  if (active?.closing) return STILL_ENDING;
  if (active && isForCommit(active) && closed.every(({ runId }) => runId !== active.id))
    return waitFor(active, situation);
  // An approval is for one plan or one attempt, and must not pass to whatever is waiting now.
  if (active) return message.command ? undefined : { kind: 'forward', run: active, inputs: steering(answer) };
  if (previous && UNANSWERED.includes(previous.errorCode) && closed.some(({ runId }) => runId === previous.id)) {
    const added = { text: message.command ? '' : message.text, reviewThreads: message.reviewThreads };
    return { kind: 'start', request: restartRequest(previous, 'continue', askerOf(message), added) };
  }
  if (message.mentionsUs) return undefined;
  return previous?.status === 'cancelled' ? { kind: 'acknowledge' } : reply(notes.lateAnswer);
}

/**
 * An automation's run, or one for a commit, does not show on the thread until it asks something. So a writer's request is
 * not meant for it, and waits for it to end.
 */
function routePastUnseenRun(situation: Situation): Route | undefined {
  const { message, active, questions, hasAsked } = situation;
  const { command, cause, mentionsUs } = message;
  if (!active || !(isAutomatic(active) || isForCommit(active)) || cause === 'api') return undefined;
  if (command === 'help' || FOR_ACTIVE_RUN.includes(command)) return undefined;
  if (changesFiles(active.pipeline) && hasAsked) return undefined;
  // A mention may ask for a change, which a run that only answers cannot make.
  const isAnswer =
    questions.length > 0 && !(mentionsUs && !changesFiles(active.pipeline) && !onlyChecks(active.pipeline));
  return isAnswer ? undefined : waitFor(active, situation);
}

/** Sends a message on an issue to the pull request that Pullhand has open for it. */
function routeToOwnPull({ message, active, runs, ownPull, notes }: Situation): Route | undefined {
  const { options, command, cause, author } = message;
  const opener = ownPullRun(runs);
  const wantsOwnBranch = options.base !== undefined || options.branch !== undefined;
  if (active || !ownPull || !opener || wantsOwnBranch || cause === 'api') return undefined;
  const pull = ownPull.thread;
  if (FOR_ACTIVE_RUN.includes(command)) return ownPull.hasActiveRun ? { kind: 'redirect', pull } : undefined;
  if (command && command !== 'continue') return undefined;
  // A request that was delivered late was meant for the run that opened the pull request.
  if (opener.origin.requester === author && predates(message, opener)) return undefined;
  return { kind: 'redirect', pull, note: notes.followUp(pull.number) };
}

function routeUnaskedReview(situation: Situation): Route {
  const { message, runs, isClosed, notes } = situation;
  if (isClosed) return { kind: 'acknowledge' };
  const lastAsked = runs.findLastIndex((run) => !run.origin.isUnasked && !isRepair(run));
  const inRow = runs.slice(lastAsked + 1).filter(({ origin }) => origin.isUnasked);
  if (inRow.length < MAX_UNASKED_RUNS) return startNew(situation);
  const key = `unasked:${message.repo.id}:${runs[lastAsked]?.id}`;
  return { kind: 'reply', text: notes.tooManyReviews(MAX_UNASKED_RUNS), key };
}

function routeToActiveRun({ message, questions, taskIds, notes }: Situation, run: Run): Route {
  if (run.closing) return STILL_ENDING;
  if (message.cause === 'label') return { kind: 'acknowledge' };
  const open = questions.filter(takesTextAnswer);
  const routing = routeAnswer(message.text, open, taskIds);
  if (routing.kind === 'unclear') return reply(howToAddress(open));
  const note = Object.keys(message.options).length ? notes.optionsIgnored : undefined;
  if (routing.kind === 'answers') {
    const inputs = routing.answers.map(
      ({ question, text }) => ({ kind: 'answer', questionId: question, text }) as const,
    );
    return { kind: 'forward', run, inputs, note };
  }
  if (!message.text) return note ? reply(note) : { kind: 'acknowledge' };
  const { hasNoAgent, hasOwnResult } = PIPELINES[run.pipeline];
  const cannotAct = (onlyChecks(run.pipeline) || hasOwnResult) && !hasNoAgent && !message.reviewThreads.length;
  return {
    kind: 'forward',
    run,
    inputs: steering(message.text),
    note: note ?? (cannotAct ? notes.changesNothing : undefined),
  };
}

function routeRequest(situation: Situation): Route {
  const { message, active } = situation;
  const { command } = message;
  if (command) return isPipeline(command) ? routePipelineCommand(situation, command) : CONTROLS[command](situation);
  if (active) return routeToActiveRun(situation, active);
  return message.isUnasked ? routeUnaskedReview(situation) : startNew(situation);
}

/** The caller has checked that the message's author may command Pullhand. */
export function route(message: Message, state: ThreadState, notes: Notes): Route {
  const { command, problem, mentionsUs, isThanks, asOf } = message;
  const isPosting = !state.active?.closing && state.open.some(({ commentId }) => commentId === null);
  if (isPosting && asOf.commentId !== undefined && !NEED_NO_QUESTION.includes(command))
    return { kind: 'postpone', reason: 'a question is still being posted' };

  const questions = answerable(message, state);
  const late = questions.length ? [] : missed(message, state.closed);
  if (!late.length && !mentionsUs && !questions.some(takesTextAnswer)) return { kind: 'ignore' };
  if (!late.length && isThanks && !command && !questions.length) return { kind: 'ignore' };
  if (problem && takesOptions(command)) return reply(notes.badOption(problem));

  const { last, runs } = state;
  const previous = last && isForCommit(last) ? runs.findLast(({ issue }) => issue === last.issue) : last;
  const situation = { ...state, message, notes, questions, previous };
  return (
    (late.length ? routeLateAnswer(situation, late) : undefined) ??
    routePastUnseenRun(situation) ??
    routeToOwnPull(situation) ??
    routeRequest(situation)
  );
}
