import { basename, dirname, join } from 'node:path';
import type { Env } from '../../config/env.ts';
import { userFolders } from '../../config/paths.ts';
import { messageOf, StartupError } from '../../domain/common/errors.ts';
import type { Grade } from '../../domain/evaluation/task.ts';
import type { Settings } from '../../domain/project/settings.ts';
import { SETTINGS_PATHS } from '../../domain/project/settings.ts';
import { recipeToUse, whyNoTestsRun } from '../../domain/recipe/candidates.ts';
import { oneLine } from '../../domain/text/clip.ts';
import { gradePatch } from '../../evidence/tasks/grade.ts';
import { Past } from '../../evidence/tasks/past.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import { noProgress, type Progress } from '../../system/progress.ts';
import { type EngineOptions, openEngine, withoutLint } from '../engine.ts';
import { userGitOutput } from '../user-git.ts';
import type { LocatedTask } from './sources.ts';

export type Grader = (task: LocatedTask, patch: string) => Promise<Grade>;

/** Finds the recipe on one commit, from which those of the repository's other commits follow. */
export async function openPast(
  env: Env,
  { commit, ...options }: Pick<EngineOptions, 'checkout' | 'adjust' | 'cacheFolder'> & { commit: string },
  lifetime: Lifetime,
  progress: Progress,
): Promise<Past> {
  const place = { base: { name: 'main', commit }, cacheFolder: join(userFolders().cache, 'evidence') };
  // There are hundreds of checks, so only the slow steps between them are shown.
  const shown: Progress = (label, work) => (/^(Setup$|Fetching)/.test(label) ? progress : noProgress)(label, work);
  const adjust = (settings: Settings): Settings => withoutLint(options.adjust?.(settings) ?? settings);
  const { checker, plan, choice } = await openEngine(env, { ...place, ...options, adjust }, lifetime, shown);
  const { check } = choice.chosen;
  if (!check?.tests?.tests.length) {
    const cause = whyNoTestsRun(choice.chosen) ?? 'Pullhand recognises no single test in what the check prints';
    throw new StartupError(
      `The tests of ${commit.slice(0, 7)} give no results without a network: ${cause}. See "pullhand check", and set \`setup\`, \`check\` or \`reports\`.`,
    );
  }
  return new Past(checker, { ...plan, recipe: recipeToUse(choice.chosen) }, check);
}

/** Any failure to grade leaves the task ungraded, to be tried again on the next start. */
export function graderWith(pastOf: (task: LocatedTask) => Promise<Past>): Grader {
  return async (task, patch) => {
    try {
      if (!task.hidden) throw new Error('The task has no `test_patch` or `FAIL_TO_PASS`.');
      return await gradePatch(await pastOf(task), task.commit, task.hidden, patch);
    } catch (error) {
      return { status: 'ungraded', reason: oneLine(messageOf(error), 500) };
    }
  };
}

/** Grades tasks of any repositories. Those with the same repository and settings share their set-ups. */
export function graderOfFile(env: Env, lifetime: Lifetime, progress: Progress): Grader {
  const pasts = new Map<string, Past>();
  return graderWith(async ({ objects, commit, repo }) => {
    const folder = dirname(objects);
    const key = `${folder} ${await userGitOutput(folder, 'ls-tree', commit, '--', ...SETTINGS_PATHS)}`;
    const checkout = { folder, gitFolder: folder, origin: undefined, name: basename(repo) };
    const adjust: EngineOptions['adjust'] = (settings) => ({ ...settings, network: settings.network ?? [] });
    const past = pasts.get(key) ?? (await openPast(env, { checkout, commit, adjust }, lifetime, progress));
    pasts.set(key, past);
    return past;
  });
}
