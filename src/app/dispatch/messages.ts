import { helpComment, howToAddress } from '../../domain/comments/notices.ts';
import { commandSpan } from '../../domain/comments/parts.ts';
import { statusComment } from '../../domain/comments/status.ts';
import { modeOf } from '../../domain/run/modes.ts';
import { API_CALLER, type Run } from '../../domain/run/run.ts';
import { hasEnded } from '../../domain/run/states.ts';
import { routeAnswer } from '../../domain/thread/addressing.ts';
import { COMMANDS, type CommandName } from '../../domain/thread/commands.ts';
import type { StoredDelivery, TriggerOf } from '../../domain/thread/triggers.ts';
import { ensureEyes } from '../../github/comments.ts';
import { hasPermission } from '../../github/repository.ts';
import { once } from '../../store/idempotency.ts';
import { addInputs, inputsByKey, type NewInput } from '../../store/inputs.ts';
import { type OpenQuestion, openQuestionsOf } from '../../store/questions.ts';
import { findRun, lastRunOn, type NewRun, runTriggeredBy } from '../../store/runs.ts';
import { summaryOf } from '../../store/summary.ts';
import { tasksOf } from '../../store/tasks.ts';
import { assertOwnership } from '../../system/ownership.ts';
import {
  activeRunOn,
  cancelRun,
  type DispatchDependencies,
  ensureStarted,
  NotYet,
  postComment,
  postNote,
  startAskedRun,
} from './actions.ts';
import { predates, type ThreadMessage } from './thread-message.ts';

interface MessageContext {
  deps: DispatchDependencies;
  message: ThreadMessage;
  active: Run | undefined;
  /** The questions that the words can answer: open, and asked before they were written. */
  questions: OpenQuestion[];
}

const placeOf = ({ repo, thread, key }: ThreadMessage): Parameters<typeof postComment>[1] => ({
  repo,
  number: thread.number,
  key,
});
const reply = ({ deps, message }: MessageContext, text: string): Promise<void> =>
  postNote(deps, placeOf(message), text);

async function wake(
  { workflows }: DispatchDependencies,
  runId: string,
  { questionId }: Pick<NewInput, 'questionId'>,
): Promise<void> {
  if (questionId !== null) await workflows.signal(runId, { question: questionId });
}

async function giveInputs(
  { deps, message }: MessageContext,
  run: Run,
  parts: Pick<NewInput, 'kind' | 'questionId' | 'text'>[],
): Promise<void> {
  const { key, author, reviewThreads } = message;
  const inputs = parts.map((part) => ({ ...part, author, reviewThreads }));
  if (!(await addInputs(deps.db, run.id, key, inputs))) throw new NotYet('the run has moved on');
  for (const input of inputs) await wake(deps, run.id, input);
}

function orderOf({ key, repo, author, cause, words, options, thread, asOf, reviewThreads }: ThreadMessage): NewRun {
  return {
    triggerKey: key,
    repo,
    requester: author,
    request: { cause, text: words, options, thread, asOf, reviewThreads, restarts: 0 },
  };
}

/** Someone whose webhook was missed sees nothing happen, and asks again. The first request then arrives second. */
async function start(context: MessageContext, order: NewRun): Promise<void> {
  const { deps, message } = context;
  const last = await lastRunOn(deps.db, message.repo.id, message.thread.number);
  if (message.cause !== 'review' && last?.requester === message.author && predates(message, last.request))
    return reply(
      context,
      'An earlier request of yours reached me only now. Say it again if the last run did not cover it.',
    );
  await startAskedRun(deps, order);
}

/** Says so on the thread if it is not. */
async function isThreadFree(context: MessageContext): Promise<boolean> {
  if (context.active?.closing) throw new NotYet('the last run is still ending');
  if (context.active)
    await reply(context, `A run is still active here. Say ${commandSpan(context.deps.github.slug, 'cancel')} first.`);
  return !context.active;
}

const COMMAND_HANDLERS: Record<CommandName, (context: MessageContext) => Promise<void>> = {
  help: ({ deps, message }) => postComment(deps, placeOf(message), helpComment(deps.github.slug)),

  async status(context) {
    const { deps, message } = context;
    const run = await lastRunOn(deps.db, message.repo.id, message.thread.number);
    if (!run) return reply(context, 'There has been no run on this thread.');
    const ending = hasEnded(run.status) ? { status: run.status } : undefined;
    await postComment(deps, placeOf(message), statusComment(await summaryOf(deps.db, run), ending, deps.github.slug));
  },

  async cancel(context) {
    const { deps, message, active } = context;
    // Stored, since the run may have ended of this very `cancel` by the time that it is dispatched again.
    const meant = await once(deps.db, { runId: null, activity: 'cancel', input: message.key }, async () => ({
      id: active?.id,
    }));
    if (!meant.id) return reply(context, 'No run is active on this thread, so there is nothing to cancel.');
    if (active?.id !== meant.id) return;
    if (predates(message, active.request))
      return reply(context, 'A `cancel` from before the present run reached me only now, so the run goes on.');
    await cancelRun(deps, active);
  },

  async approve(context) {
    const { active, questions, message } = context;
    if (!active || !questions.length) return reply(context, 'Nothing on this thread waits for approval.');
    const question = questions.find(({ content }) => content.kind !== 'question');
    if (!question) return reply(context, 'The run waits for an answer, not for approval. Write it in a plain comment.');
    const remark = message.words.replace(/^[\s*_]*\/?approve[\s.!,:*_]*/i, '');
    await giveInputs(context, active, [{ kind: 'approval', questionId: question.id, text: remark }]);
  },

  async tests(context) {
    const { message } = context;
    if (!(await isThreadFree(context))) return;
    await start(
      context,
      orderOf({
        ...message,
        words: message.words.replace(/^.*?\/tests\b[\s:,]*/is, ''),
        options: { ...message.options, tests: message.options.tests ?? {} },
      }),
    );
  },

  async verify(context) {
    const { message } = context;
    if (!message.thread.isPull) return reply(context, '`/verify` checks a pull request. Say it on one.');
    if (!(await isThreadFree(context))) return;
    await start(context, orderOf({ ...message, words: '', options: { verify: true } }));
  },

  async retry(context) {
    const { deps, message } = context;
    if (!(await isThreadFree(context))) return;
    const last = await lastRunOn(deps.db, message.repo.id, message.thread.number);
    if (!last) return reply(context, 'There is no run to retry on this thread. Mention me with what you want done.');
    const options = { ...last.request.options, ...message.options };
    const request = { ...last.request, thread: message.thread, asOf: message.asOf, options, restarts: 0 };
    await start(context, { triggerKey: message.key, repo: message.repo, requester: message.author, request });
  },
};

const takesWords = ({ content }: OpenQuestion): boolean => content.kind !== 'protection';

async function passOn(context: MessageContext, run: Run): Promise<void> {
  const { deps, message } = context;
  const open = context.questions.filter(takesWords);
  const taskIds = open.length ? (await tasksOf(deps.db, run.id)).map(({ id }) => id) : [];
  const routing = routeAnswer(message.words, open, taskIds);
  if (routing.kind === 'unclear') return reply(context, howToAddress(open));
  if (routing.kind === 'answers') {
    const answers = routing.answers.map(
      ({ question, text }) => ({ kind: 'answer', questionId: question, text }) as const,
    );
    await giveInputs(context, run, answers);
  } else if (message.words)
    await giveInputs(context, run, [{ kind: 'steering', questionId: null, text: message.words }]);
}

async function actOnMessage(context: MessageContext): Promise<void> {
  const { message, active } = context;
  const { cause, options, command, problem } = message;
  // The scene may show what another server has already made of these very words.
  await assertOwnership();
  if (problem && (!command || COMMANDS[command].takesOptions)) {
    return reply(context, `Nothing was started. ${problem} If it is part of the task, put it in backticks.`);
  }
  if (command) return COMMAND_HANDLERS[command](context);
  if (!active) return start(context, orderOf(message));

  if (active.closing) throw new NotYet('the last run is still ending');
  if (cause === 'label') return;
  if (Object.keys(options).length)
    await reply(context, 'Options apply only when a run starts. The active run keeps its own, and gets your words.');
  await passOn(context, active);
}

/** Finishes what an earlier attempt at this delivery began. False if there was none. */
async function resume(deps: DispatchDependencies, key: string): Promise<boolean> {
  const [run, inputs] = await Promise.all([runTriggeredBy(deps.db, key), inputsByKey(deps.db, key)]);
  if (run) await ensureStarted(deps, run);
  for (const input of inputs) await wake(deps, input.runId, input);
  return Boolean(run ?? inputs[0]);
}

async function questionsBefore(
  { db }: DispatchDependencies,
  { asOf }: ThreadMessage,
  active: Run | undefined,
): Promise<OpenQuestion[]> {
  const open = active && !active.closing ? await openQuestionsOf(db, active.id) : [];
  const { commentId: written } = asOf;
  if (written !== undefined && open.some(({ commentId }) => commentId === null))
    throw new NotYet('a question is still being posted');
  const seen = open.filter(({ commentId }) => written === undefined || written > (commentId ?? 0));
  const unanswered = seen.filter(({ isAnswered }) => !isAnswered);
  return unanswered.length ? unanswered : seen;
}

/** Decides whether the words are for Pullhand and whether their author may command it, and then acts on them. */
export async function handleMessage(deps: DispatchDependencies, message: ThreadMessage): Promise<void> {
  const active = await activeRunOn(deps, message.repo, message.thread.number);
  // Nearly all comments are people's talk among themselves.
  if (!active && !message.mentionsUs) return;
  if (await resume(deps, message.key)) return;
  // These two must work even while a question cannot be posted.
  const needsNoQuestion = message.command === 'cancel' || message.command === 'status';
  const questions = needsNoQuestion ? [] : await questionsBefore(deps, message, active);
  const isPlainAnswer = questions.some(takesWords) && message.words && !message.addressesOther;
  if (!message.mentionsUs && !isPlainAnswer) return;

  const api = deps.github.repo(message.repo);
  if (!(await hasPermission(api, message.author, message.command ? COMMANDS[message.command].permission : 'write'))) {
    return deps.log.info(
      { repo: message.repo.fullName, author: message.author },
      'Someone without write access was not heard',
    );
  }
  const eyes =
    message.reactTo &&
    ensureEyes(api, message.reactTo).catch((error: unknown) =>
      deps.log.warn({ err: error }, 'No reaction could be added'),
    );
  try {
    await actOnMessage({ deps, message, active, questions });
  } finally {
    await eyes;
  }
}

/** What the API was asked to do with a run. The token was its authority. */
export async function onOrder(
  deps: DispatchDependencies,
  { id, key, trigger }: StoredDelivery<TriggerOf<'order'>>,
): Promise<void> {
  const { runId, command, text, question, at } = trigger;
  const run = await findRun(deps.db, runId);
  if (!run || (await resume(deps, key))) return;
  if (command === 'start') return ensureStarted(deps, run);
  // Words that come too late start the next run, as on the thread. A command is for its own run alone.
  if ((command || !modeOf(run).usesGitHub) && hasEnded(run.status)) return;
  const message: ThreadMessage = {
    mentionsUs: true,
    addressesOther: false,
    options: {},
    words: text,
    command,
    reviewThreads: [],
    reactTo: undefined,
    key,
    cause: 'api',
    repo: run.repo,
    thread: run.request.thread,
    author: API_CALLER,
    asOf: { at, inboxId: id },
  };
  const active = modeOf(run).usesGitHub ? await activeRunOn(deps, run.repo, run.issue) : run;
  const questions = await questionsBefore(deps, message, active);
  const isMeant = ({ id }: OpenQuestion): boolean =>
    question === undefined || (id === question && active?.id === runId);
  await actOnMessage({ deps, message, active, questions: questions.filter(isMeant) });
}
