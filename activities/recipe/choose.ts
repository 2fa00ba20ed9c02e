import { cancellationSignal } from '@temporalio/activity';
import { stringify } from 'safe-stable-stringify';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { changesFiles, onlyChecks, PIPELINES } from '../../src/domain/pipelines/pipelines.ts';
import { isWritten, needsSetupAgent, whyNoTestsRun } from '../../src/domain/recipe/candidates.ts';
import { failureOf } from '../../src/domain/recipe/trial.ts';
import type { RunRecipe } from '../../src/domain/run/artifacts.ts';
import { isWritersWork } from '../../src/domain/run/trust.ts';
import { oneLine } from '../../src/domain/text/clip.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import { agentsRecipe, rememberLearned } from '../../src/evidence/recipe/learned.ts';
import { amendProject, findArtifact, getArtifact, replaceArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { appendEvent } from '../../src/store/events.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import type { RecipeProgress, RegularActivities } from '../types.ts';
import { RecipeSearch } from './search.ts';

/** The keys of the `recipe` artifact: the one that the setup agent starts from, and the one that the run uses. */
const PROVISIONAL = 'provisional';
const FINAL = '';

function progressWith({ run, target }: OpenRun, { recipe, failedSetup, problem }: RunRecipe): RecipeProgress {
  // A failed `setup` ends the run only if the settings name it and the run is not on a pull request. A detected command
  // may be a wrong guess, and on a pull request the failure may be what needs fixing. A run for a stranger may lack
  // the private packages.
  const mayFail = run.origin.thread.isPull || !isWritersWork(run, target);
  if (!isWritten(recipe, 'setup') || !failedSetup || failedSetup.command !== recipe.setup || mayFail)
    return { next: problem ? 'warn' : 'work' };
  const message = `The \`setup\` command, ${codeSpan(failedSetup.command)}, ended with exit code ${failedSetup.exitCode}.`;
  throw new PullhandError('StepFailed', message, { output: failedSetup.output });
}

/** Stores the recipe that the run uses from now on. */
export async function settle({ db }: Dependencies, open: OpenRun, chosen: RunRecipe): Promise<RecipeProgress> {
  const runId = open.run.id;
  const { recipe, failedSetup, problem } = chosen;
  await db.transaction(async (sql) => {
    const earlier = await findArtifact(sql, runId, 'recipe', FINAL);
    await amendProject(sql, runId, { setup: recipe.setup, check: recipe.check });
    await replaceArtifact(sql, runId, 'recipe', chosen, FINAL);
    const isNews = !earlier || stringify([earlier.recipe, earlier.problem]) !== stringify([recipe, problem]);
    if (isNews) await appendEvent(sql, runId, { type: 'artifact_saved', kind: 'recipe', key: FINAL });
    if (failedSetup) await saveArtifact(sql, runId, 'failed_setup', failedSetup);
  });
  return progressWith(open, chosen);
}

async function askAgent({ disk }: OpenRun, { commit }: Pick<RunRecipe, 'commit'>): Promise<RecipeProgress> {
  await disk.store.ensureCommit(commit, cancellationSignal());
  return { next: 'ask_agent', files: { commit, tree: await disk.store.treeOf(commit) } };
}

export function recipeActivities(
  deps: Dependencies,
): Pick<RegularActivities, 'prepareWorkspace' | 'checkBase' | 'replayRecipe'> {
  const { db } = deps;

  async function tryCandidates(open: OpenRun, search: RecipeSearch): Promise<RecipeProgress> {
    const trial = await search.find(search.candidates);
    const chosen = await search.describe(trial);
    // Corrected settings may have replaced the recipe meanwhile.
    const stored = await findArtifact(db, open.run.id, 'recipe', FINAL);
    if (stored && !stored.isUntried) return progressWith(open, stored);
    const { hasOwnResult, hasNoAgent } = PIPELINES[open.run.pipeline];
    const mayAskAgent = changesFiles(open.run.pipeline) || (hasOwnResult && !hasNoAgent);
    if (search.hasAgentFailed || !mayAskAgent || !needsSetupAgent(trial, search.files))
      return settle(deps, open, chosen);
    await saveArtifact(db, open.run.id, 'recipe', { ...chosen, isProvisional: true }, PROVISIONAL);
    return askAgent(open, chosen);
  }

  /** Returns the next step if an earlier attempt of the activity has already stored a recipe. */
  async function storedProgress(open: OpenRun): Promise<RecipeProgress | undefined> {
    const stored = await findArtifact(db, open.run.id, 'recipe');
    if (!stored || stored.isUntried) return undefined;
    return stored.isProvisional ? askAgent(open, stored) : progressWith(open, stored);
  }

  return {
    async prepareWorkspace({ runId }) {
      const open = await openRun(deps, runId);
      const known = await storedProgress(open);
      if (known) return known;
      const search = await RecipeSearch.begin(deps, open);
      // If no agent runs before the check, there is nothing to gain by trying the recipe in the background.
      const likely = onlyChecks(open.run.pipeline) ? undefined : await search.setUpLikeliest();
      if (!likely) return tryCandidates(open, search);
      const described = await search.describe(likely.trial);
      // A background run needs only some tests, so it does not try the whole check.
      if (PIPELINES[open.run.pipeline].isBackground) return settle(deps, open, described);
      await settle(deps, open, { ...described, isUntried: true });
      return { next: 'check_base', isDoubtful: likely.isDoubtful };
    },

    async checkBase({ runId }) {
      const open = await openRun(deps, runId);
      return (await storedProgress(open)) ?? tryCandidates(open, await RecipeSearch.begin(deps, open));
    },

    async replayRecipe({ runId, round, isLast, hasResult }) {
      const open = await openRun(deps, runId);
      const final = await findArtifact(db, runId, 'recipe', FINAL);
      if (final && !final.isUntried) return progressWith(open, final);
      const { isProvisional: _, ...detected } = await getArtifact(db, runId, 'recipe', PROVISIONAL);
      const search = await RecipeSearch.begin(deps, open, detected);

      async function giveUp(note: string): Promise<RecipeProgress> {
        // Do not cache the failure if the run hit its own call limit, which says nothing about the repository.
        if (open.run.turns < open.settings.max_turns) await rememberLearned(search.context, search.files, undefined);
        return settle(deps, open, { ...detected, notes: [note, ...detected.notes] });
      }
      if (!hasResult) return giveUp('The setup agent did not produce a recipe.');
      const { summary, setup, check, tools, services, env } = await getArtifact(db, runId, 'setup');
      if (!check.trim()) return giveUp(`The setup agent found no way to run the tests: ${oneLine(summary, 500)}`);

      const written = { setup, check, tools, services, env };
      const trial = await search.find([agentsRecipe(search.detected[0], written, open.settings)]);
      const problem = whyNoTestsRun(trial);
      if (!problem) {
        await rememberLearned(search.context, search.files, written);
        return settle(deps, open, await search.describe(trial));
      }
      await saveArtifact(db, runId, 'failed_replay', { problem, failure: failureOf(trial) }, String(round));
      return isLast ? giveUp(`The setup agent's last recipe failed too: ${problem}.`) : askAgent(open, detected);
    },
  };
}
