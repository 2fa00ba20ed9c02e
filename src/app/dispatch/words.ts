import { helpComment, howToAddress } from '../../domain/comments/notices.ts';
import { commandSpan } from '../../domain/comments/parts.ts';
import { statusComment } from '../../domain/comments/status.ts';
import { modeOf } from '../../domain/run/modes.ts';
import { API_CALLER, type Run } from '../../domain/run/run.ts';
import { hasEnded } from '../../domain/run/states.ts';
import { routeAnswer } from '../../domain/thread/addressing.ts';
import { COMMANDS, type CommandName } from '../../domain/thread/commands.ts';
import type { HappeningOf, StoredDelivery } from '../../domain/thread/happening.ts';
import { ensureEyes } from '../../github/comments.ts';
import { hasPermission } from '../../github/repository.ts';
import { once } from '../../store/idempotency.ts';
import { addInputs, inputsByKey, type NewInput } from '../../store/inputs.ts';
import { type OpenQuestion, openQuestionsOf } from '../../store/questions.ts';
import { findRun, lastRunOn, type NewRun, runTriggeredBy } from '../../store/runs.ts';
import { standingOf } from '../../store/standing.ts';
import { tasksOf } from '../../store/tasks.ts';
import { passFence } from '../../system/fence.ts';
import { activeRunOn, cancelRun, type Desk, ensureStarted, NotYet, note, say, startAskedRun } from './desk.ts';
import { predates, type Utterance } from './utterance.ts';

interface Scene {
  desk: Desk;
  said: Utterance;
  active: Run | undefined;
  /** The questions that the words can answer: open, and asked before they were written. */
  questions: OpenQuestion[];
}

const placeOf = ({ repo, thread, key }: Utterance): Parameters<typeof say>[1] => ({ repo, number: thread.number, key });
const reply = ({ desk, said }: Scene, text: string): Promise<void> => note(desk, placeOf(said), text);

async function wake({ workflows }: Desk, runId: string, { questionId }: Pick<NewInput, 'questionId'>): Promise<void> {
  if (questionId !== null) await workflows.signal(runId, { question: questionId });
}

async function giveInputs(
  { desk, said }: Scene,
  run: Run,
  parts: Pick<NewInput, 'kind' | 'questionId' | 'text'>[],
): Promise<void> {
  const { key, author, reviewThreads } = said;
  const inputs = parts.map((part) => ({ ...part, author, reviewThreads }));
  if (!(await addInputs(desk.db, run.id, key, inputs))) throw new NotYet('the run has moved on');
  for (const input of inputs) await wake(desk, run.id, input);
}

function orderOf({ key, repo, author, cause, words, options, thread, asOf, reviewThreads }: Utterance): NewRun {
  return {
    triggerKey: key,
    repo,
    requester: author,
    request: { cause, text: words, options, thread, asOf, reviewThreads, restarts: 0 },
  };
}

/** Someone whose webhook was missed sees nothing happen, and asks again. The first request then arrives second. */
async function start(scene: Scene, order: NewRun): Promise<void> {
  const { desk, said } = scene;
  const last = await lastRunOn(desk.db, said.repo.id, said.thread.number);
  if (said.cause !== 'review' && last?.requester === said.author && predates(said, last.request))
    return reply(
      scene,
      'An earlier request of yours reached me only now. Say it again if the last run did not cover it.',
    );
  await startAskedRun(desk, order);
}

/** Says so on the thread if it is not. */
async function isThreadFree(scene: Scene): Promise<boolean> {
  if (scene.active?.closing) throw new NotYet('the last run is still ending');
  if (scene.active)
    await reply(scene, `A run is still active here. Say ${commandSpan(scene.desk.github.slug, 'cancel')} first.`);
  return !scene.active;
}

const COMMAND_HANDLERS: Record<CommandName, (scene: Scene) => Promise<void>> = {
  help: ({ desk, said }) => say(desk, placeOf(said), helpComment(desk.github.slug)),

  async status(scene) {
    const { desk, said } = scene;
    const run = await lastRunOn(desk.db, said.repo.id, said.thread.number);
    if (!run) return reply(scene, 'There has been no run on this thread.');
    const ending = hasEnded(run.status) ? { status: run.status } : undefined;
    await say(desk, placeOf(said), statusComment(await standingOf(desk.db, run), ending, desk.github.slug));
  },

  async cancel(scene) {
    const { desk, said, active } = scene;
    // Stored, since the run may have ended of this very `cancel` by the time that it is dispatched again.
    const meant = await once(desk.db, { runId: null, activity: 'cancel', input: said.key }, async () => ({
      id: active?.id,
    }));
    if (!meant.id) return reply(scene, 'No run is active on this thread, so there is nothing to cancel.');
    if (active?.id !== meant.id) return;
    if (predates(said, active.request))
      return reply(scene, 'A `cancel` from before the present run reached me only now, so the run goes on.');
    await cancelRun(desk, active);
  },

  async approve(scene) {
    const { active, questions, said } = scene;
    if (!active || !questions.length) return reply(scene, 'Nothing on this thread waits for approval.');
    const question = questions.find(({ content }) => content.kind !== 'question');
    if (!question) return reply(scene, 'The run waits for an answer, not for approval. Write it in a plain comment.');
    const remark = said.words.replace(/^[\s*_]*\/?approve[\s.!,:*_]*/i, '');
    await giveInputs(scene, active, [{ kind: 'approval', questionId: question.id, text: remark }]);
  },

  async tests(scene) {
    const { said } = scene;
    if (!(await isThreadFree(scene))) return;
    await start(
      scene,
      orderOf({
        ...said,
        words: said.words.replace(/^.*?\/tests\b[\s:,]*/is, ''),
        options: { ...said.options, tests: said.options.tests ?? {} },
      }),
    );
  },

  async verify(scene) {
    const { said } = scene;
    if (!said.thread.isPull) return reply(scene, '`/verify` checks a pull request. Say it on one.');
    if (!(await isThreadFree(scene))) return;
    await start(scene, orderOf({ ...said, words: '', options: { verify: true } }));
  },

  async retry(scene) {
    const { desk, said } = scene;
    if (!(await isThreadFree(scene))) return;
    const last = await lastRunOn(desk.db, said.repo.id, said.thread.number);
    if (!last) return reply(scene, 'There is no run to retry on this thread. Mention me with what you want done.');
    const options = { ...last.request.options, ...said.options };
    const request = { ...last.request, thread: said.thread, asOf: said.asOf, options, restarts: 0 };
    await start(scene, { triggerKey: said.key, repo: said.repo, requester: said.author, request });
  },
};

const takesWords = ({ content }: OpenQuestion): boolean => content.kind !== 'protection';

async function passOn(scene: Scene, run: Run): Promise<void> {
  const { desk, said } = scene;
  const open = scene.questions.filter(takesWords);
  const taskIds = open.length ? (await tasksOf(desk.db, run.id)).map(({ id }) => id) : [];
  const routing = routeAnswer(said.words, open, taskIds);
  if (routing.kind === 'unclear') return reply(scene, howToAddress(open));
  if (routing.kind === 'answers') {
    const answers = routing.answers.map(
      ({ question, text }) => ({ kind: 'answer', questionId: question, text }) as const,
    );
    await giveInputs(scene, run, answers);
  } else if (said.words) await giveInputs(scene, run, [{ kind: 'steering', questionId: null, text: said.words }]);
}

async function obey(scene: Scene): Promise<void> {
  const { said, active } = scene;
  const { cause, options, command, problem } = said;
  // The scene may show what another server has already made of these very words.
  await passFence();
  if (problem && (!command || COMMANDS[command].takesOptions)) {
    return reply(scene, `Nothing was started. ${problem} If it is part of the task, put it in backticks.`);
  }
  if (command) return COMMAND_HANDLERS[command](scene);
  if (!active) return start(scene, orderOf(said));

  if (active.closing) throw new NotYet('the last run is still ending');
  if (cause === 'label') return;
  if (Object.keys(options).length)
    await reply(scene, 'Options apply only when a run starts. The active run keeps its own, and gets your words.');
  await passOn(scene, active);
}

/** Finishes what an earlier attempt at this delivery began. False if there was none. */
async function resume(desk: Desk, key: string): Promise<boolean> {
  const [run, inputs] = await Promise.all([runTriggeredBy(desk.db, key), inputsByKey(desk.db, key)]);
  if (run) await ensureStarted(desk, run);
  for (const input of inputs) await wake(desk, input.runId, input);
  return Boolean(run ?? inputs[0]);
}

async function questionsBefore({ db }: Desk, { asOf }: Utterance, active: Run | undefined): Promise<OpenQuestion[]> {
  const open = active && !active.closing ? await openQuestionsOf(db, active.id) : [];
  const { commentId: written } = asOf;
  if (written !== undefined && open.some(({ commentId }) => commentId === null))
    throw new NotYet('a question is still being posted');
  const seen = open.filter(({ commentId }) => written === undefined || written > (commentId ?? 0));
  const unanswered = seen.filter(({ isAnswered }) => !isAnswered);
  return unanswered.length ? unanswered : seen;
}

/** Decides whether the words are for Pullhand and whether their author may command it, and then acts on them. */
export async function hear(desk: Desk, said: Utterance): Promise<void> {
  const active = await activeRunOn(desk, said.repo, said.thread.number);
  // Nearly all comments are people's talk among themselves.
  if (!active && !said.mentionsUs) return;
  if (await resume(desk, said.key)) return;
  // These two must work even while a question cannot be posted.
  const needsNoQuestion = said.command === 'cancel' || said.command === 'status';
  const questions = needsNoQuestion ? [] : await questionsBefore(desk, said, active);
  const isPlainAnswer = questions.some(takesWords) && said.words && !said.addressesOther;
  if (!said.mentionsUs && !isPlainAnswer) return;

  const api = desk.github.repo(said.repo);
  if (!(await hasPermission(api, said.author, said.command ? COMMANDS[said.command].permission : 'write'))) {
    return desk.log.info(
      { repo: said.repo.fullName, author: said.author },
      'Someone without write access was not heard',
    );
  }
  const eyes =
    said.reactTo &&
    ensureEyes(api, said.reactTo).catch((error: unknown) =>
      desk.log.warn({ err: error }, 'No reaction could be added'),
    );
  try {
    await obey({ desk, said, active, questions });
  } finally {
    await eyes;
  }
}

/** What the API was asked to do with a run. The token was its authority. */
export async function onOrder(desk: Desk, { id, key, happening }: StoredDelivery<HappeningOf<'order'>>): Promise<void> {
  const { runId, command, text, question, at } = happening;
  const run = await findRun(desk.db, runId);
  if (!run || (await resume(desk, key))) return;
  if (command === 'start') return ensureStarted(desk, run);
  // Words that come too late start the next run, as on the thread. A command is for its own run alone.
  if ((command || !modeOf(run).usesGitHub) && hasEnded(run.status)) return;
  const said: Utterance = {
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
  const active = modeOf(run).usesGitHub ? await activeRunOn(desk, run.repo, run.issue) : run;
  const questions = await questionsBefore(desk, said, active);
  const isMeant = ({ id }: OpenQuestion): boolean =>
    question === undefined || (id === question && active?.id === runId);
  await obey({ desk, said, active, questions: questions.filter(isMeant) });
}
