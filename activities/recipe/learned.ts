// The setup agent's recipes, remembered until a file that they rest on changes.
import { posix } from 'node:path';
import type { Settings } from '../../src/domain/project/settings.ts';
import { isRecipeFile } from '../../src/domain/recipe/detection/detect.ts';
import type { WrittenRecipe } from '../../src/domain/recipe/written.ts';
import type { Sql } from '../../src/store/database.ts';
import { type CacheKey, findCached, type LearnedRecipe, saveCached } from '../../src/store/repository-cache.ts';
import type { CommitFiles } from '../../src/workspace/repository-files.ts';

/** The agent may have found nothing for a reason that passes, such as a registry that was down. */
const DAYS_WITHOUT_RECIPE = 7;

export interface Subject {
  repoId: number;
  files: CommitFiles;
  settings: Settings;
}

function keyOf({ repoId, files, settings }: Subject): CacheKey<'learned_recipe'> {
  const { setup, check, tools, services, env } = settings;
  const recipeFiles = [...files.shas].filter(([path]) => isRecipeFile(path));
  return { repoId, kind: 'learned_recipe', inputs: { recipeFiles, setup, check, tools, services, env } };
}

export async function findLearned(db: Sql, subject: Subject): Promise<LearnedRecipe | undefined> {
  const learned = await findCached(db, keyOf(subject));
  const isCurrent = Object.entries(learned?.restsOn ?? {}).every(([path, sha]) => subject.files.shas.get(path) === sha);
  return isCurrent ? learned : undefined;
}

/** Without `written`, it remembers that none was found, so that the next run does not pay to look again. */
export function rememberLearned(db: Sql, subject: Subject, written: WrittenRecipe | undefined): Promise<void> {
  const words = `${written?.setup ?? ''} ${written?.check ?? ''}`.split(/[\s'"=;&|<>()]+/);
  const named = words
    .map((word) => posix.normalize(word))
    .flatMap((path) => {
      const sha = subject.files.shas.get(path);
      return sha ? [[path, sha]] : [];
    });
  const learned = { written, restsOn: Object.fromEntries(named) };
  return saveCached(db, keyOf(subject), learned, written ? undefined : DAYS_WITHOUT_RECIPE);
}
