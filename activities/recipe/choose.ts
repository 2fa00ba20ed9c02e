import { cancellationSignal } from '@temporalio/activity';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { SETTINGS_PATH } from '../../src/domain/project/settings.ts';
import {
  candidatesFor,
  chooseRecipe,
  isWritten,
  needsSetupAgent,
  recipeToUse,
  whyNoTestsRun,
} from '../../src/domain/recipe/candidates.ts';
import { type Recipe, SETUP_AGENT } from '../../src/domain/recipe/recipe.ts';
import { failureOf, type RecipeTrial } from '../../src/domain/recipe/trial.ts';
import { NO_RECIPE, type WrittenRecipe, withWritten } from '../../src/domain/recipe/written.ts';
import { wasStopped } from '../../src/domain/reports/check-run.ts';
import type { RunRecipe } from '../../src/domain/run/artifacts.ts';
import { changesFiles } from '../../src/domain/run/pipelines.ts';
import { oneLine } from '../../src/domain/text/clip.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import { amendProject, findArtifact, getArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { findCached, saveCached } from '../../src/store/repository-cache.ts';
import { filesOf } from '../../src/workspace/repository-files.ts';
import { tryRecipe } from '../../src/workspace/try-recipe.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import type { RecipeProgress, RegularActivities } from '../types.ts';
import { baseCheckKey } from './base-check.ts';
import { findLearned, rememberLearned, type Subject } from './learned.ts';
import { planWith, type SetupPlace, setupPlaceOf, workingHosts } from './setup-plan.ts';

/** The keys of the `recipe` artifact: the one that the setup agent starts from, and the one that the run uses. */
const PROVISIONAL = 'provisional';
const FINAL = '';

const MAX_NOTES = 20;

interface Search extends Subject {
  open: OpenRun;
  place: SetupPlace;
}

function describe({ place }: Search, trial: RecipeTrial, notes: string[]): RunRecipe {
  const problem = whyNoTestsRun(trial);
  return {
    ...place,
    recipe: recipeToUse(trial),
    tools: trial.tools,
    notes: [...trial.notes, ...notes].slice(0, MAX_NOTES),
    tests: trial.check?.tests?.counts,
    problem,
    failure: problem ? failureOf(trial) : undefined,
    failedSetup: trial.failedSetup,
  };
}

/** The agent's recipe keeps the detected tools, services and variables that it does not replace. */
function agentsRecipe(detected: Recipe | undefined, written: WrittenRecipe, { settings }: Subject): Recipe {
  // Models fill optional fields with `{}`, which in the settings would mean none.
  const unlessEmpty = <Part extends object>(part: Part | undefined): Part | undefined =>
    part && Object.keys(part).length ? part : undefined;
  const parts = { ...written, tools: unlessEmpty(written.tools), env: unlessEmpty(written.env) };
  return withWritten(withWritten(detected ?? NO_RECIPE, parts, SETUP_AGENT), settings, SETTINGS_PATH);
}

export function recipeActivities(deps: Dependencies): Pick<RegularActivities, 'prepareWorkspace' | 'replayRecipe'> {
  const { db } = deps;

  async function beginSearch(open: OpenRun, place: SetupPlace): Promise<Search> {
    const { run, settings, disk } = open;
    await disk.store.ensureCommit(place.commit, cancellationSignal());
    return { open, place, settings, repoId: run.repo.id, files: await filesOf(disk.store, place.commit) };
  }

  async function tryOne({ open, place, settings, repoId }: Search, recipe: Recipe): Promise<RecipeTrial> {
    const plan = await planWith(deps, open, { ...place, recipe });
    const hosts = workingHosts(deps, open);
    const trial = await tryRecipe({
      disk: open.disk,
      plan,
      hosts,
      reports: settings.reports,
      signal: cancellationSignal(),
    });
    if (trial.check && !wasStopped(trial.check) && !trial.failedSetup && !whyNoTestsRun(trial))
      await saveCached(db, baseCheckKey({ repoId, commit: place.commit, plan, settings }), trial.check);
    return trial;
  }

  /** An earlier run's choice among the same candidates stands, as long as its `setup` still works. */
  async function choose(search: Search, candidates: Recipe[]): Promise<RecipeTrial> {
    const { open, place, settings, repoId } = search;
    const inputs = { commit: place.commit, candidates, network: settings.network, reports: settings.reports };
    const key = { repoId, kind: 'chosen_recipe', inputs } as const;
    const earlier = await findCached(db, key);
    if (earlier) {
      const plan = await planWith(deps, open, { ...place, recipe: earlier.recipe });
      const { prepared } = await open.disk.ensurePrepared(plan, cancellationSignal());
      const { tools } = await open.disk.provide(plan, cancellationSignal());
      if (!prepared.failedSetup) return { ...earlier, tools };
    }
    const { chosen } = await chooseRecipe(candidates, (recipe) => tryOne(search, recipe));
    if (!chosen.failedSetup && !whyNoTestsRun(chosen)) await saveCached(db, key, chosen);
    return chosen;
  }

  async function settle({ run }: OpenRun, chosen: RunRecipe): Promise<RecipeProgress> {
    const { recipe, failedSetup, problem } = chosen;
    await db.transaction(async (sql) => {
      await amendProject(sql, run.id, { setup: recipe.setup, check: recipe.check });
      await saveArtifact(sql, run.id, 'recipe', chosen, FINAL);
      if (failedSetup) await saveArtifact(sql, run.id, 'failed_setup', failedSetup);
    });
    // A detected command may be a wrong guess, and on a pull request the breakage may be what is to be fixed.
    if (
      !isWritten(recipe, 'setup') ||
      !failedSetup ||
      failedSetup.command !== recipe.setup ||
      run.request.thread.isPull
    )
      return { next: problem ? 'warn' : 'work' };
    const message = `The \`setup\` command, ${codeSpan(failedSetup.command)}, ended with exit code ${failedSetup.exitCode}.`;
    throw new PullhandError('StepFailed', message, { output: failedSetup.output });
  }

  async function askAgent({ disk }: OpenRun, { commit }: SetupPlace): Promise<RecipeProgress> {
    await disk.store.ensureCommit(commit, cancellationSignal());
    return { next: 'ask_agent', files: { commit, tree: await disk.store.treeOf(commit) } };
  }

  return {
    async prepareWorkspace({ runId }) {
      const open = await openRun(deps, runId);
      const stored = await findArtifact(db, runId, 'recipe');
      if (stored) return stored.isProvisional ? askAgent(open, stored) : settle(open, stored);

      const search = await beginSearch(open, await setupPlaceOf(deps, open));
      const { files, settings } = search;
      const { candidates, notes } = await candidatesFor(files, settings);
      const learned = await findLearned(db, search);
      const remembered = learned?.written ? [agentsRecipe(candidates[0], learned.written, search)] : [];
      const trial = await choose(search, [...remembered, ...candidates]);
      const chosen = describe(search, trial, notes);
      const wasFutile = learned !== undefined && !learned.written;
      if (wasFutile || !changesFiles(open.run.pipeline) || !needsSetupAgent(trial, files)) return settle(open, chosen);
      await saveArtifact(db, runId, 'recipe', { ...chosen, isProvisional: true }, PROVISIONAL);
      return askAgent(open, search.place);
    },

    async replayRecipe({ runId, round, isLast, hasResult }) {
      const open = await openRun(deps, runId);
      const final = await findArtifact(db, runId, 'recipe', FINAL);
      if (final) return settle(open, final);
      const { isProvisional: _, ...detected } = await getArtifact(db, runId, 'recipe', PROVISIONAL);
      const search = await beginSearch(open, { commit: detected.commit, base: detected.base });

      async function giveUp(note: string): Promise<RecipeProgress> {
        // A run that has used up its own calls has shown nothing about the repository.
        if (open.run.turns < open.settings.max_turns) await rememberLearned(db, search, undefined);
        return settle(open, { ...detected, notes: [note, ...detected.notes] });
      }
      if (!hasResult) return giveUp('The setup agent gave no recipe.');
      const { summary, setup, check, tools, services, env } = await getArtifact(db, runId, 'setup');
      if (!check.trim()) return giveUp(`The setup agent found no way: ${oneLine(summary, 500)}`);

      const written = { setup, check, tools, services, env };
      const { candidates } = await candidatesFor(search.files, search.settings);
      const trial = await choose(search, [agentsRecipe(candidates[0], written, search)]);
      const problem = whyNoTestsRun(trial);
      if (!problem) {
        await rememberLearned(db, search, written);
        return settle(open, describe(search, trial, detected.notes));
      }
      await saveArtifact(db, runId, 'failed_replay', { problem, failure: failureOf(trial) }, String(round));
      return isLast ? giveUp(`The setup agent's last recipe failed too: ${problem}.`) : askAgent(open, search.place);
    },
  };
}
