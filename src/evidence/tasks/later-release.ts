// A project's own dependencies may depend on it, and so install a release that already has a task's fix.
import { posix } from 'node:path';
import { REPOSITORY_COMMAND } from '../../domain/execution/sandbox.ts';
import type { CommitInfo } from '../../domain/history/reproduction.ts';
import { recipeAsOf } from '../../domain/recipe/as-of.ts';
import type { Recipe } from '../../domain/recipe/recipe.ts';
import type { SetupPlan } from '../../workspace/prepare.ts';
import type { ChangedFile } from '../change/changed-files.ts';
import type { EvidenceContext } from '../context.ts';
import { addedLines } from './split.ts';

const MAX = { files: 3, lines: 3 };
/** Shorter lines occur in unrelated packages too. */
const LEAST_CHARACTERS = 25;

/** Prints the installed files that are called `$NAME` and have each of the `$WANTED` lines. */
const FIND_COPIES = `find . "$HOME" -type f -name "$NAME" 2>/dev/null |
grep -E '/(node_modules|site-packages|registry/src|pkg/mod|gems|vendor)/' | while IFS= read -r file; do
  [ "$(grep -oF -e "$WANTED" -- "$file" | sort -u | wc -l)" -lt "$COUNT" ] || echo "found $file"
done`;

async function installsFix(
  { disk, signal }: EvidenceContext,
  plan: SetupPlan,
  source: ChangedFile[],
): Promise<boolean> {
  const searches = source.flatMap((file) => {
    const lines = [...new Set(addedLines(file, 'asBaseJudged'))]
      .filter((line) => line.length >= LEAST_CHARACTERS && /^[ -~]{1,500}$/.test(line))
      .sort((one, other) => other.length - one.length)
      .slice(0, MAX.lines);
    return lines.length ? { NAME: posix.basename(file.path), WANTED: lines.join('\n'), COUNT: `${lines.length}` } : [];
  });
  if (!searches.length) return false;
  const snapshot = { commit: plan.commit, tree: await disk.store.treeOf(plan.commit) };
  return disk.use({ name: 'search', snapshot, plan, signal }, async ({ shell }) => {
    for (const env of searches.slice(0, MAX.files)) {
      const { output } = await shell.runPlain({ ...REPOSITORY_COMMAND, script: FIND_COPIES, env, signal });
      if (/^found /m.test(output.toString())) return true;
    }
    return false;
  });
}

/** Returns a recipe for the parent that installs no copy of the fix: the plan's, or that as of the parent's date. */
export async function recipeWithoutFix(
  context: EvidenceContext,
  plan: SetupPlan,
  parent: CommitInfo,
  source: ChangedFile[],
): Promise<Recipe | undefined> {
  if (!plan.recipe.setup || !(await installsFix(context, plan, source))) return plan.recipe;
  // The plan may be for a later commit with the same manifests, whose own build has the fix.
  for (const recipe of [plan.recipe, recipeAsOf(plan.recipe, new Date(parent.time * 1000))]) {
    const own = { ...plan, commit: parent.sha, recipe };
    const { failedSetup } = (await context.disk.ensurePrepared(own, context.signal)).prepared;
    if (!failedSetup && !(await installsFix(context, own, source))) return recipe;
  }
  return undefined;
}
