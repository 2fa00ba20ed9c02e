// Decides whether a commit is a task: some of its tests fail on its parent and pass on it, the same twice.
import { type HiddenTests, passesIn } from '../../domain/evaluation/task.ts';
import { testsOf } from '../../domain/evidence/compare.ts';
import { selectionOfFiles } from '../../domain/evidence/selection.ts';
import type { CommitInfo } from '../../domain/history/reproduction.ts';
import type { Recipe } from '../../domain/recipe/recipe.ts';
import type { CheckRun } from '../../domain/reports/check-run.ts';
import { hasFailed } from '../../domain/reports/results.ts';
import { sourcesOf } from '../change/change.ts';
import type { Side } from '../runs/side.ts';
import { recipeWithoutFix } from './later-release.ts';
import type { Past } from './past.ts';
import { newNames, type Split, splitCommit } from './split.ts';

const MAX = { files: 50, characters: 200_000 };

/** Why commits are no tasks. Each text follows a count. */
export const WHY_NO_TASK = {
  no_tests: 'changed no test',
  no_source: 'changed tests but no source',
  too_large: `changed over ${MAX.files} files or ${MAX.characters / 1000} KB`,
  not_text: 'changed a file that is neither UTF-8 nor binary',
  passes_before: 'had tests that pass without the change',
  fails_after: "had tests that fail here even with the change, or need a dependency that the parent's `setup` lacks",
  cannot_run: 'could not be set up, or ran no test',
  unsteady: 'had tests that gave another result the second time',
  leaks: 'had their fix installed by a dependency',
} as const;

export type NoTask = keyof typeof WHY_NO_TASK;

export interface MadeTask extends Required<HiddenTests> {
  /** The names that the tests use and the parent lacks. */
  new_names: string[];
  /** What a run needs in its settings, if the parent only works with the dependencies of its date. */
  dated_recipe?: Pick<Recipe, 'tools' | 'env' | 'setup'>;
}

type Lists = Pick<HiddenTests, 'FAIL_TO_PASS' | 'PASS_TO_PASS'>;

const passingIn = (run: CheckRun): string[] =>
  [...new Set(testsOf(run).flatMap(({ name, isFlaky }) => (isFlaky ? [] : name)))].filter(passesIn(run));

/** Both trees get the parent's dependencies, which are all that an agent will have. */
async function listTests(past: Past, side: Side, name: string, split: Split, tree: string): Promise<Lists | NoTask> {
  const selection = selectionOfFiles(sourcesOf(split.tests, 'after'), past.known);
  const before = await past.check(side, `the parent of ${name}`, { tree: split.withTests, selection });
  if (before.failedSetup && !testsOf(before).length) return 'cannot_run';
  if (before.record.exitCode === 0 && !testsOf(before).some(hasFailed))
    return testsOf(before).length ? 'passes_before' : 'cannot_run';
  const after = await past.check(side, name, { tree, selection });
  const passedBefore = passesIn(before);
  const turned = passingIn(after).filter((test) => !passedBefore(test));
  if (!turned.length) return testsOf(after).length ? 'fails_after' : 'cannot_run';

  const isRerun = !selection;
  const wholeAfter = await past.check(side, name, { tree, isRerun });
  const wholeBefore = await past.check(side, `the parent of ${name}`, { tree: split.withTests, isRerun });
  const [passesAfter, passesBefore] = [passesIn(wholeAfter), passesIn(wholeBefore)];
  const FAIL_TO_PASS = turned.filter((test) => passesAfter(test) && !passesBefore(test));
  if (!FAIL_TO_PASS.length) return 'unsteady';
  // A test that did not even load on the parent must pass too, unless it was seen to be unsteady.
  const failures = [wholeBefore, after].flatMap(testsOf).filter(hasFailed);
  const others = new Set([...turned, ...failures.map((test) => test.name)]);
  return { FAIL_TO_PASS, PASS_TO_PASS: passingIn(wholeAfter).filter((test) => !others.has(test)) };
}

export async function makeTask(past: Past, commit: CommitInfo, parent: CommitInfo): Promise<MadeTask | NoTask> {
  const { context } = past.checker;
  const { store } = context.disk;
  const [old, tree] = await Promise.all([store.treeOf(parent.sha), store.treeOf(commit.sha)]);
  if ((await store.changes(old, tree)).length > MAX.files) return 'too_large';
  const split = await splitCommit(store, old, tree, past.plan.recipe.check ?? '');
  if (!split.tests.length) return 'no_tests';
  if (!split.source.length) return 'no_source';
  const [patch, test_patch] = await Promise.all([store.patch(old, split.withFix), store.patch(old, split.withTests)]);
  if (patch.length + test_patch.length > MAX.characters) return 'too_large';
  if ((await store.apply(old, patch)) !== split.withFix || (await store.apply(old, test_patch)) !== split.withTests)
    return 'not_text';

  const { result, installed } = await past.commits.with(
    parent,
    async (side) => ({ plan: side.plan, lists: await listTests(past, side, commit.sha.slice(0, 7), split, tree) }),
    ({ lists }) => lists !== 'cannot_run' && lists !== 'fails_after',
  );
  const { plan, lists } = result;
  if (typeof lists === 'string') return lists;
  const recipe = await recipeWithoutFix(context, plan, parent, split.source);
  if (!recipe) return 'leaks';
  const { tools, env, setup } = recipe;
  const isDated = installed?.isDated || recipe !== plan.recipe;
  const new_names = await newNames(store, old, split);
  return { patch, test_patch, ...lists, new_names, ...(isDated && { dated_recipe: { tools, env, setup } }) };
}
