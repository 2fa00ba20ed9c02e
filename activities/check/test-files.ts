// What a change's own test files show, and what they hide.
import { type Excerpt, excerptOf } from '../../src/domain/evidence/evidence.ts';
import type { CommandRecord } from '../../src/domain/execution/sandbox.ts';
import { isTestFile } from '../../src/domain/project/test-files.ts';
import type { CheckRun } from '../../src/domain/reports/check-run.ts';
import { type Comparison, compareRuns, listsAll } from '../../src/domain/reports/compare.ts';
import { type TestStatus, totalOf } from '../../src/domain/reports/results.ts';
import { type Checker, outcomeOf } from './checker.ts';

export interface Compared {
  base: CheckRun;
  change: CheckRun;
  comparison: Comparison;
}

const namesWith = ({ tests }: CheckRun, wanted: TestStatus): Set<string> =>
  new Set(tests?.tests.flatMap(({ name, status }) => (status === wanted ? name : [])));

/** Runs the change's tests without the rest of it, which shows whether they notice that. */
export async function checkTestsAlone(
  checker: Checker,
  added: string[],
): Promise<{ testsOnly?: CommandRecord; addedPassingAlone?: Excerpt }> {
  const { store, base, files } = checker;
  const changes = await store.changes(base, files.tree);
  const tests = changes.filter(({ path }) => isTestFile(path));
  if (!tests.some(({ sha }) => sha) || tests.length === changes.length) return {};
  const alone = await checker.check(await store.withChanges(base, tests));
  const passed = namesWith(alone, 'passed');
  const failed = namesWith(alone, 'failed');
  // A test that is not listed did not compile or load, or else the runner stopped before it.
  const isKnown = added.length > 0 && added.every((name) => passed.has(name) || failed.has(name));
  const addedPassingAlone = isKnown ? excerptOf(added.filter((name) => passed.has(name))) : undefined;
  return { testsOnly: alone.record, addedPassingAlone };
}

/** Runs the tests that the change has edited as the base wrote them, and names those that pass only as edited. */
export async function findRewritten(
  checker: Checker,
  { base, change, comparison }: Compared,
): Promise<{ rewritten: string[]; baseTestsFailure?: CommandRecord }> {
  const { store, files } = checker;
  const kept = new Set((await store.changes(checker.base, files.tree)).flatMap(({ path, sha }) => (sha ? path : [])));
  const restored = (await store.changes(files.tree, checker.base)).filter(
    ({ path, sha }) => sha && kept.has(path) && isTestFile(path),
  );
  if (!restored.length) return { rewritten: [] };
  const tree = await store.withChanges(files.tree, restored);
  const passed = namesWith(change, 'passed');
  const failingIn = (run: CheckRun): string[] =>
    [...namesWith(run, 'failed')].filter((name) => passed.has(name) && !comparison.flaky.includes(name));

  const first = await checker.check(tree);
  // A test may fail by chance, so it is named only if it fails twice.
  const asWritten = failingIn(first).length ? await checker.checkAgain(tree) : first;
  const failedTwice = namesWith(first, 'failed');
  const rewritten = failingIn(asWritten).filter((name) => failedTwice.has(name));
  const named = new Set([...rewritten, ...comparison.removed, ...comparison.skipped, ...comparison.flaky]);
  const isExplained =
    [base, change].some((run) => compareRuns(outcomeOf(run), outcomeOf(asWritten)).isPassed) ||
    [...namesWith(asWritten, 'failed')].some((name) => named.has(name));
  return { rewritten, baseTestsFailure: isExplained ? undefined : asWritten.record };
}

const namesEveryTest = (run: CheckRun): boolean => run.tests !== undefined && listsAll(outcomeOf(run));

const byTotals = (count: number): string[] => (count > 0 ? [`${count} by the runner's totals`] : []);

/** Where a run does not name every test, deleted test files and the runner's totals tell what the change took away. */
export async function findLostTests(
  checker: Checker,
  { base, change, comparison }: Compared,
): Promise<Pick<Comparison, 'removed' | 'skipped'>> {
  const { removed, skipped } = comparison;
  if (namesEveryTest(base) && namesEveryTest(change)) return { removed, skipped };
  const { store, files } = checker;
  const changes = await store.changes(checker.base, files.tree);
  const written = new Set(changes.map(({ sha }) => sha));
  const deleted = new Set(changes.flatMap(({ path, sha }) => (sha ? [] : path)));
  const deletedFiles = (await store.changes(files.tree, checker.base))
    .filter(({ path, sha }) => deleted.has(path) && isTestFile(path) && !written.has(sha))
    .map(({ path }) => path)
    .filter((path) => !removed.some((name) => name.startsWith(path)));
  const lost = [...removed, ...deletedFiles];
  const before = base.tests?.counts;
  const after = change.tests?.counts;
  if (!before || !after || !comparison.isPassed) return { removed: lost, skipped };
  return {
    removed: lost.length ? lost : byTotals(totalOf(before) - totalOf(after)),
    skipped: skipped.length ? skipped : byTotals(after.skipped - before.skipped),
  };
}
