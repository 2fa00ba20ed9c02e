// Ends a closed thread's run, and remembers what its pull request has taught.
import { lessonOffer } from '../../domain/comments/review.ts';
import { compareLessons, type Lesson, lessonsOf } from '../../domain/review/lessons.ts';
import type { Run } from '../../domain/run/run.ts';
import { oneLine } from '../../domain/text/clip.ts';
import { backgroundText } from '../../domain/thread/comment-grammar.ts';
import type { TriggerOf } from '../../domain/thread/triggers.ts';
import { isRefusal } from '../../github/errors.ts';
import { canWrite } from '../../github/repository.ts';
import { listPosts } from '../../github/threads.ts';
import { findArtifact } from '../../store/artifacts.ts';
import { inputsOf } from '../../store/inputs.ts';
import { keepLesson, listLessons } from '../../store/lessons.ts';
import { forget, forgetOutcome, remember, subjectOf } from '../../store/memories.ts';
import { setPullOutcome } from '../../store/record.ts';
import { dropReproduction } from '../../store/reproductions.ts';
import { runsAbout, runsThatOpened } from '../../store/runs.ts';
import { keptBuilds, lastBuilds } from '../../store/summary.ts';
import { activeRunOn, cancelRun, type DispatchDependencies, postNote } from './actions.ts';
import { closingStops } from './overtaking.ts';

type Closed = TriggerOf<'closed'>;

const POSTS_READ = 5;

/** GitHub has no field for why a pull request was closed, so this quotes the last thing that a writer said on it. */
async function reasonFor({ github }: DispatchDependencies, { repo, number }: Closed): Promise<string> {
  const api = github.repo(repo);
  const posts = await listPosts(api, { number, isPull: true });
  for (const { author, body } of posts
    .filter(({ isBot, body }) => !isBot && body)
    .slice(-POSTS_READ)
    .reverse())
    if (await canWrite(api, author))
      return ` The last word on it, from ${author}: ${oneLine(backgroundText(body), 500)}`;
  return '';
}

async function rememberOutcome(deps: DispatchDependencies, trigger: Closed): Promise<void> {
  const { db } = deps;
  const { repo, number, isMerged } = trigger;
  for (const origin of await runsThatOpened(db, repo.id, [number], [])) {
    const title = (await lastBuilds(db, origin.id)).at(-1)?.title;
    await setPullOutcome(db, origin.id, isMerged ? 'merged' : 'closed');
    const reason = isMerged
      ? ''
      : await reasonFor(deps, trigger).catch((error: unknown) =>
          isRefusal(error, [403, 404, 410]) ? '' : Promise.reject(error),
        );
    const outcome = isMerged ? 'merged' : 'closed without being merged';
    await remember(
      db,
      origin,
      'outcome',
      `Pull request #${number}, "${title}", for ${subjectOf(origin)}, was ${outcome}.${reason}`,
    );
  }
}

const pullOf = ({ link }: Lesson): string | undefined => link.split('#')[0];

async function learn(deps: DispatchDependencies, run: Run, lesson: Lesson): Promise<void> {
  const known = await listLessons(deps.db, run.repo.id);
  for (const opposite of known.filter(({ text }) => compareLessons(text, lesson.text) === 'opposite'))
    await forget(deps.db, opposite.id);
  const repeated = known.find(({ text }) => compareLessons(text, lesson.text) === 'same');
  // The offer comes first, since keeping the lesson replaces the link that shows it to be a repeat.
  if (repeated && pullOf(repeated) !== pullOf(lesson))
    await postNote(
      deps,
      { repo: run.repo, number: run.issue, key: `lesson:${repeated.id}` },
      lessonOffer(lesson, repeated),
    );
  await keepLesson(deps.db, run, lesson, repeated);
}

async function keepLessons(deps: DispatchDependencies, { repo, number }: Closed): Promise<void> {
  const { db } = deps;
  const revisions = (await runsAbout(db, repo.id, number)).filter(
    ({ prNumber, origin }) => prNumber === number && origin.thread.isPull,
  );
  for (const run of revisions) {
    const [builds, context, commit, inputs] = await Promise.all([
      keptBuilds(db, run.id),
      findArtifact(db, run.id, 'context'),
      findArtifact(db, run.id, 'commit'),
      inputsOf(db, run.id),
    ]);
    if (!context || !commit) continue;
    const address = `${run.target?.cloneUrl.replace(/\.git$/, '')}/pull/${run.issue}`;
    const proposed = builds.flatMap(({ lessons = [] }) => lessons);
    for (const lesson of lessonsOf(proposed, { run, context, inputs, address })) await learn(deps, run, lesson);
  }
}

export async function onClosed(deps: DispatchDependencies, trigger: Closed): Promise<void> {
  const run = await activeRunOn(deps, trigger.repo, trigger.number);
  if (run && closingStops(trigger, run)) await cancelRun(deps, run);
  await dropReproduction(deps.db, trigger.repo.id, trigger.number);
  await rememberOutcome(deps, trigger);
  if (trigger.isMerged) await keepLessons(deps, trigger);
}

export async function onReopened({ db }: DispatchDependencies, { repo, number }: TriggerOf<'reopened'>): Promise<void> {
  for (const { id, prOutcome } of await runsThatOpened(db, repo.id, [number], [])) {
    // A merged pull request cannot be reopened, so this webhook came late.
    if (prOutcome === 'merged') continue;
    await setPullOutcome(db, id, null);
    await forgetOutcome(db, id);
  }
}
