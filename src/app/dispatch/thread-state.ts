import type { Run } from '../../domain/run/run.ts';
import { hasEnded } from '../../domain/run/states.ts';
import type { Message } from '../../domain/thread/message.ts';
import { ownPullRun, type ThreadState } from '../../domain/thread/thread-state.ts';
import { getPull } from '../../github/pulls.ts';
import { findQuestion, openQuestionsOf, questionsOpenAt } from '../../store/questions.ts';
import { lastRunOn, runsAbout } from '../../store/runs.ts';
import { tasksOf } from '../../store/tasks.ts';
import { activeRunOn, type DispatchDependencies } from './actions.ts';

export type Questions = Pick<ThreadState, 'last' | 'active' | 'open' | 'closed'>;

/**
 * Reads the thread's run and its questions. `own` is the run that the API addressed, if it is not attached to a thread.
 */
export async function readQuestions({ db }: DispatchDependencies, message: Message, own?: Run): Promise<Questions> {
  const { repo, thread, asOf } = message;
  const last = own ?? (await lastRunOn(db, repo.id, thread.number));
  const active = last && !hasEnded(last.status) ? last : undefined;
  // Open questions are read before closed ones, so that one which closes in between is not missed by both queries.
  const open = active ? await openQuestionsOf(db, active.id) : [];
  const closed = last ? await questionsOpenAt(db, repo.id, thread.number, asOf) : [];
  return { last, active, open, closed };
}

async function findOwnPull(
  deps: DispatchDependencies,
  { repo }: Message,
  runs: Run[],
): Promise<ThreadState['ownPull']> {
  const number = ownPullRun(runs)?.prNumber;
  if (!number) return undefined;
  const [pull, active] = await Promise.all([getPull(deps.github.repo(repo), number), activeRunOn(deps, repo, number)]);
  return pull.isOpen && !pull.isLocked ? { thread: pull.thread, hasActiveRun: active !== undefined } : undefined;
}

export async function readThreadState(deps: DispatchDependencies, message: Message, own?: Run): Promise<ThreadState> {
  const { db, github } = deps;
  const { repo, thread, isUnasked } = message;
  const questions = await readQuestions(deps, message, own);
  const { active } = questions;
  if (active) {
    const [first, tasks] = await Promise.all([findQuestion(db, active.id, 1), tasksOf(db, active.id)]);
    return { ...questions, runs: [], hasAsked: first !== undefined, taskIds: tasks.map(({ id }) => id) };
  }
  const runs = await runsAbout(db, repo.id, thread.number);
  const ownPull = thread.isPull ? undefined : await findOwnPull(deps, message, runs);
  const isClosed = isUnasked && !(await getPull(github.repo(repo), thread.number)).isOpen;
  return { ...questions, runs, hasAsked: false, taskIds: [], ownPull, isClosed };
}
