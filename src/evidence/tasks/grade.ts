// Grades a patch with a task's hidden tests.
import { type Grade, type HiddenTests, passesIn, resultsOf } from '../../domain/evaluation/task.ts';
import type { CheckRun } from '../../domain/reports/check-run.ts';
import { oneLine } from '../../domain/text/clip.ts';
import type { ObjectStore } from '../../workspace/object-store.ts';
import { readChangedFiles } from '../change/changed-files.ts';
import type { Side } from '../runs/side.ts';
import type { Past } from './past.ts';
import { withVersions } from './split.ts';

interface Trees {
  base: string;
  /** The base with the hidden tests. */
  hidden: string;
  /** The base with the real fix, if the task has it. */
  real: string | undefined;
}

const ungraded = (reason: string): Grade => ({ status: 'ungraded', reason });
const unresolved = (reason: string): Grade => ({ status: 'unresolved', reason });

const listed = ([first = '', ...rest]: string[]): string =>
  oneLine(first, 200) + (rest.length ? ` and ${rest.length} more` : '');

/** Returns a patched tree with the task's tests and the check's settings in place of its own. */
async function withHiddenTests(store: ObjectStore, trees: Trees, patched: string, check: string): Promise<string> {
  const { base, hidden, real = base } = trees;
  const pathsOf = async (tree: string): Promise<string[]> => (await store.changes(base, tree)).map(({ path }) => path);
  const [ofTests, ofFix] = await Promise.all([pathsOf(hidden), pathsOf(real)]);
  const { all } = await readChangedFiles(store, { tree: hidden, check }, { tree: patched, check }, new Set());
  // What the real fix changes is source, even if it is named like a test.
  const replaced = all.filter(
    ({ path, judges, mixed }) => ofTests.includes(path) || (judges && (mixed || !ofFix.includes(path))),
  );
  return withVersions(store, patched, replaced, ({ before, mixed }) => ({
    version: before,
    text: mixed?.asBaseJudged,
  }));
}

/** Returns why a failure here says nothing about a patch, if it does not. */
function flawOf(reference: CheckRun, { FAIL_TO_PASS, PASS_TO_PASS }: HiddenTests, hasFix: boolean): string | undefined {
  const passes = passesIn(reference);
  const cause = reference.failedService ? ' A service did not start.' : reference.failedSetup ? ' `setup` failed.' : '';
  const failing = FAIL_TO_PASS.filter((name) => !passes(name));
  if (hasFix) return failing.length ? `Even the real fix does not pass ${listed(failing)} here.${cause}` : undefined;
  const runsNothing = PASS_TO_PASS.length ? !PASS_TO_PASS.some(passes) : Boolean(cause);
  return runsNothing ? `The task's tests do not run here, even without the patch.${cause}` : undefined;
}

async function gradeOn(past: Past, side: Side, task: HiddenTests, trees: Trees, patched: string): Promise<Grade> {
  const { store } = past.checker.context.disk;
  const check = async (name: string, files: string, isRerun = false): Promise<CheckRun> =>
    past.check(side, name, { tree: await withHiddenTests(store, trees, files, side.recipe.check ?? ''), isRerun });
  const run = await check('the patch', patched);
  const passes = passesIn(run);
  const [unfixed, others] = [task.FAIL_TO_PASS, task.PASS_TO_PASS].map((names) =>
    names.filter((name) => !passes(name)),
  );
  if (!unfixed?.length && !others?.length) return { status: 'resolved' };

  // If the tests did not even run, an earlier result cannot show that the machine works now.
  const results = resultsOf(run);
  const didRun = task.FAIL_TO_PASS.some((name) => results(name).length);
  const reference = await check(trees.real ? 'the real fix' : 'the base', trees.real ?? trees.base, !didRun);
  const flaw = flawOf(reference, task, Boolean(trees.real));
  if (flaw) return ungraded(flaw);
  if (unfixed?.length) return unresolved(`It does not pass ${listed(unfixed)}.`);

  // A patch breaks only tests that work here, and only if they fail twice. Without the fix, a file may not load.
  const [worksHere, onReference] = [passesIn(reference), resultsOf(reference)];
  const suspects = others?.filter((name) => worksHere(name) || (!trees.real && !onReference(name).length)) ?? [];
  const passesAgain = suspects.length ? passesIn(await check('the patch again', patched, true)) : passes;
  const broken = suspects.filter((name) => !passesAgain(name));
  if (broken.length) return unresolved(`It breaks ${listed(broken)}.`);
  return { status: 'resolved', reason: `Left out as flaky or failing here anyway: ${listed(others ?? [])}.` };
}

export async function gradePatch(past: Past, commit: string, task: HiddenTests, patch: string): Promise<Grade> {
  const { disk, signal } = past.checker.context;
  const { store } = disk;
  if (!patch.trim()) return unresolved('The run left no patch.');
  await store.ensureCommit(commit, signal);
  const base = await store.treeOf(commit);
  const [hidden, patched] = [await store.apply(base, task.test_patch), await store.apply(base, patch)];
  const real = task.patch ? await store.apply(base, task.patch) : undefined;
  const [info] = await store.firstParents(commit, 1);
  if (!hidden || !info) return ungraded('`test_patch` does not apply to `base_commit`.');
  if (!patched) return ungraded('The patch could not be applied. It may change a file that is not UTF-8.');
  const { result } = await past.commits.with(
    info,
    (side) => gradeOn(past, side, task, { base, hidden, real }, patched),
    ({ status }) => status !== 'ungraded',
  );
  return result;
}
