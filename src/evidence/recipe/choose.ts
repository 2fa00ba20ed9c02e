// Tries a commit's candidates for a recipe, and remembers the one that runs its tests.
import { stringify } from 'safe-stable-stringify';
import type { CacheKey } from '../../domain/evidence/cache.ts';
import { isCode } from '../../domain/evidence/file-kinds.ts';
import { isTestFile } from '../../domain/project/test-files.ts';
import { type Choice, chooseRecipe, isWritten, whyNoTestsRun } from '../../domain/recipe/candidates.ts';
import { isRecipeFile } from '../../domain/recipe/detection/recipe-files.ts';
import type { Recipe } from '../../domain/recipe/recipe.ts';
import { outcomeOf, type RecipeTrial } from '../../domain/recipe/trial.ts';
import { codeSpan } from '../../domain/text/defuse.ts';
import type { ObjectStore } from '../../workspace/object-store.ts';
import type { SetupPlan } from '../../workspace/prepare.ts';
import type { Checker } from '../runs/checker.ts';
import { BASE, type CheckSubject } from '../runs/clean-check.ts';
import { sideOfPlan } from '../runs/side.ts';

/** Returns the commit's tree with its source files emptied, or undefined if it has none. */
async function withoutSource(store: ObjectStore, commit: string): Promise<string | undefined> {
  const isSource = (path: string): boolean => isCode(path) && !isTestFile(path) && !isRecipeFile(path);
  const sources = (await store.list(commit)).filter(({ path, mode }) => mode.startsWith('100') && isSource(path));
  if (!sources.length) return undefined;
  const sha = await store.writeBlob('');
  return store.withChanges(
    commit,
    sources.map((file) => ({ ...file, sha })),
  );
}

/** Sets the plan's commit up, and does not run its check yet. */
export async function trySetup({ context: { disk, signal } }: Checker, plan: SetupPlan): Promise<RecipeTrial> {
  const { tools, notes } = await disk.provide(plan, signal);
  const { failedSetup, failedLines } = (await disk.ensurePrepared(plan, signal)).prepared;
  const lineNotes = failedLines.map((line) => `A line of \`setup\` failed, and it went on: ${codeSpan(line)}.`);
  return { recipe: plan.recipe, tools, notes: [...notes, ...(failedSetup ? [] : lineNotes)], failedSetup };
}

async function tryRecipe(checker: Checker, plan: SetupPlan, triedOn: CheckSubject): Promise<RecipeTrial> {
  const { store } = checker.context.disk;
  const { commit, recipe } = plan;
  const trial = await trySetup(checker, plan);
  if (!recipe.check || (trial.failedSetup && isWritten(recipe, 'setup'))) return trial;

  const side = sideOfPlan(plan, await store.treeOf(commit));
  trial.check = await checker.check(side, { subject: triedOn });
  // If no test was recognised, a pass proves nothing until the check is seen to fail on emptied source files.
  const isUnproven = trial.check.record.exitCode === 0 && outcomeOf(trial) === 'unrecognised';
  const tree = isUnproven && !isWritten(recipe, 'check') && (await withoutSource(store, commit));
  if (!tree) return trial;
  const subject = { name: 'emptied source files, where it should fail', mayFail: true };
  const { record, unrepeatableSetup } = await checker.check(side, { subject, tree });
  return { ...trial, cannotFail: record.exitCode === 0 && !unrepeatableSetup };
}

function keyOf({ context: { settings } }: Checker, candidates: Recipe[]): CacheKey<'chosen_recipe'> {
  return { kind: 'chosen_recipe', inputs: { candidates, network: settings.network, reports: settings.reports } };
}

/** Returns the recipe chosen earlier from the same candidates, on any commit. */
export async function rememberedChoice(checker: Checker, candidates: Recipe[]): Promise<Recipe | undefined> {
  const earlier = await checker.context.cache.find(keyOf(checker, candidates));
  return earlier && candidates.find((candidate) => stringify(candidate) === stringify(earlier));
}

/** Finds the first candidate that really runs the tests on the plan's commit. An earlier choice is tried first. */
export async function findRecipe(
  checker: Checker,
  plan: Omit<SetupPlan, 'recipe'>,
  candidates: Recipe[],
  { onTrial, subject = BASE }: { onTrial?: (trial: RecipeTrial) => unknown; subject?: CheckSubject } = {},
): Promise<Choice> {
  const earlier = await rememberedChoice(checker, candidates);
  const ordered = earlier ? [earlier, ...candidates.filter((candidate) => candidate !== earlier)] : candidates;
  const choice = await chooseRecipe(ordered, async (recipe) => {
    const trial = await tryRecipe(checker, { ...plan, recipe }, subject);
    onTrial?.(trial);
    return trial;
  });
  const { recipe, failedSetup } = choice.chosen;
  if (recipe !== earlier && !checker.context.isRestricted && !failedSetup && !whyNoTestsRun(choice.chosen))
    await checker.context.cache.save(keyOf(checker, candidates), recipe);
  return choice;
}
