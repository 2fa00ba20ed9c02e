// Caches the setup agent's recipes until a file that they depend on changes.
import { posix } from 'node:path';
import type { CacheKey, LearnedRecipe } from '../../domain/evidence/cache.ts';
import { SETTINGS_PATH, type Settings } from '../../domain/project/settings.ts';
import { candidatesFor } from '../../domain/recipe/candidates.ts';
import { isRecipeFile } from '../../domain/recipe/detection/recipe-files.ts';
import { type Recipe, SETUP_AGENT } from '../../domain/recipe/recipe.ts';
import { NO_RECIPE, type WrittenRecipe, withWritten } from '../../domain/recipe/written.ts';
import type { CommitFiles } from '../../workspace/repository-files.ts';
import type { EvidenceContext } from '../context.ts';

/** How long to remember that the agent found no recipe. The cause may be temporary, such as a registry outage. */
const DAYS_WITHOUT_RECIPE = 7;

function keyOf({ settings }: EvidenceContext, files: CommitFiles): CacheKey<'learned_recipe'> {
  const { setup, check, tools, services, env } = settings;
  const recipeFiles = [...files.shas].filter(([path]) => isRecipeFile(path));
  return { kind: 'learned_recipe', inputs: { recipeFiles, setup, check, tools, services, env } };
}

async function findLearned(context: EvidenceContext, files: CommitFiles): Promise<LearnedRecipe | undefined> {
  const learned = await context.cache.find(keyOf(context, files));
  const isCurrent = Object.entries(learned?.restsOn ?? {}).every(([path, sha]) => files.shas.get(path) === sha);
  return isCurrent ? learned : undefined;
}

/** The agent's recipe keeps the detected tools, services and variables that it does not replace. */
export function agentsRecipe(detected: Recipe | undefined, written: WrittenRecipe, settings: Settings): Recipe {
  // Models fill optional fields with `{}`, which in the settings would mean none.
  const unlessEmpty = <Part extends object>(part: Part | undefined): Part | undefined =>
    part && Object.keys(part).length ? part : undefined;
  const parts = { ...written, tools: unlessEmpty(written.tools), env: unlessEmpty(written.env) };
  return withWritten(withWritten(detected ?? NO_RECIPE, parts, SETUP_AGENT), settings, SETTINGS_PATH);
}

export interface Candidates {
  /** The agent's recipe, if one is remembered, and then those that are `detected`. */
  candidates: Recipe[];
  detected: Recipe[];
  notes: string[];
  /** The setup agent has already tried these files and found no recipe. */
  hasAgentFailed: boolean;
}

export async function candidatesOn(context: EvidenceContext, files: CommitFiles): Promise<Candidates> {
  const { candidates: detected, notes } = await candidatesFor(files, context.settings);
  const learned = await findLearned(context, files);
  const remembered = learned?.written ? [agentsRecipe(detected[0], learned.written, context.settings)] : [];
  return {
    candidates: [...remembered, ...detected],
    detected,
    notes,
    hasAgentFailed: Boolean(learned && !learned.written),
  };
}

/** Without `written`, it remembers that none was found, so that the next run does not pay to look again. */
export async function rememberLearned(
  context: EvidenceContext,
  files: CommitFiles,
  written: WrittenRecipe | undefined,
): Promise<void> {
  if (context.isRestricted) return;
  const words = `${written?.setup ?? ''} ${written?.check ?? ''}`.split(/[\s'"=;&|<>()]+/);
  const named = words
    .map((word) => posix.normalize(word))
    .flatMap((path) => {
      const sha = files.shas.get(path);
      return sha ? [[path, sha]] : [];
    });
  const learned = { written, restsOn: Object.fromEntries(named) };
  return context.cache.save(keyOf(context, files), learned, written ? undefined : DAYS_WITHOUT_RECIPE);
}
