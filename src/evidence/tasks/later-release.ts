// A project's own dependencies may depend on it, and so install a release that already has a task's fix.
import { posix } from 'node:path';
import { diffArrays } from 'diff';
import { REPOSITORY_COMMAND } from '../../domain/execution/sandbox.ts';
import type { CommitInfo } from '../../domain/history/reproduction.ts';
import { recipeAsOf } from '../../domain/recipe/as-of.ts';
import type { Recipe } from '../../domain/recipe/recipe.ts';
import type { SetupPlan } from '../../workspace/prepare.ts';
import type { ChangedFile } from '../change/changed-files.ts';
import type { EvidenceContext } from '../context.ts';
import { codeOf } from './split.ts';

const MAX_EDITS = 2000;

/**
 * Prints `NAME/TEXT` and a zero byte for each installed file that passes the tests in the arguments. It follows no
 * link, so an editable install of the workspace is no copy.
 */
const PRINT_INSTALLED = `find . "$HOME" -type f \\( "$@" \\) -size -2048k 2>/dev/null |
grep -E '/(node_modules|site-packages|registry/src|pkg/mod|gems|vendor)/' | while IFS= read -r file; do
  text=; IFS= read -rd '' text 2>/dev/null <"$file"
  printf '%s/%s\\0' "\${file##*/}" "$text"
done`;

/** A source file's name, and its code without and with the fix. */
interface Fix {
  name: string;
  old: string[];
  fixed: string[];
}

function distance(one: string[], other: string[]): number {
  const parts = diffArrays(one, other, { maxEditLength: MAX_EDITS });
  return parts?.reduce((sum, { added, removed, count }) => sum + (added || removed ? count : 0), 0) ?? Infinity;
}

/**
 * A copy has most of the fixed file's code, and has the fix unless it is closer to the old file. A tie counts, since
 * that is how a release looks that has rewritten the fix's lines.
 */
function hasFix(installed: string[], { old, fixed }: Fix): boolean {
  const present = new Set(installed);
  const sizeOf = (lines: string[]): number => lines.reduce((sum, line) => sum + line.trim().length, 0);
  const isCopy = 2 * sizeOf(fixed.filter((line) => present.has(line))) > sizeOf(fixed);
  return isCopy && distance(installed, fixed) <= distance(installed, old);
}

async function installsFix(
  { disk, signal }: EvidenceContext,
  plan: SetupPlan,
  source: ChangedFile[],
): Promise<boolean> {
  const fixes = source
    .map(({ path, before, after }) => ({
      name: posix.basename(path),
      old: codeOf(before?.text),
      fixed: codeOf(after?.text),
    }))
    .filter(({ old, fixed }) => fixed.length && fixed.join('\n') !== old.join('\n'));
  if (!fixes.length) return false;
  let [isFound, rest] = [false, ''];
  function onOutput(chunk: Uint8Array): void {
    const files = (rest + Buffer.from(chunk).toString('latin1')).split('\0');
    rest = files.pop() ?? '';
    isFound ||= files.some((file) => {
      const end = file.indexOf('/');
      const [name, code] = [Buffer.from(file.slice(0, end), 'latin1').toString(), codeOf(file.slice(end + 1))];
      return fixes.some((fix) => fix.name === name && hasFix(code, fix));
    });
  }
  const args = fixes.flatMap(({ name }) => ['-o', '-name', name.replace(/[*?[\\]/g, '\\$&')]).slice(1);
  const snapshot = { commit: plan.commit, tree: await disk.store.treeOf(plan.commit) };
  await disk.use({ name: 'search', snapshot, plan, signal }, ({ shell }) =>
    shell.runPlain({ ...REPOSITORY_COMMAND, script: PRINT_INSTALLED, args, env: { LC_ALL: 'C' }, onOutput, signal }),
  );
  // A search that was cut short has not shown that there is no copy.
  signal.throwIfAborted();
  return isFound;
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
