// What a change's own test files show, and what they hide.
import { type Excerpt, excerptOf } from '../../src/domain/evidence/evidence.ts';
import type { CommandRecord } from '../../src/domain/execution/sandbox.ts';
import { isTestFile } from '../../src/domain/project/test-files.ts';
import type { CheckRun } from '../../src/domain/reports/check-run.ts';
import { type Comparison, compareRuns } from '../../src/domain/reports/compare.ts';
import type { TestStatus } from '../../src/domain/reports/results.ts';
import { type Checker, outcomeOf } from './checker.ts';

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
  change: CheckRun,
  { removed, skipped }: Comparison,
): Promise<{ rewritten: string[]; baseTestsFailure?: CommandRecord }> {
  const { store, base, files } = checker;
  const kept = new Set((await store.changes(base, files.tree)).flatMap(({ path, sha }) => (sha ? path : [])));
  const restored = (await store.changes(files.tree, base)).filter(
    ({ path, sha }) => sha && kept.has(path) && isTestFile(path),
  );
  if (!restored.length) return { rewritten: [] };
  const tree = await store.withChanges(files.tree, restored);
  const asWritten = await checker.check(tree);
  const passed = namesWith(change, 'passed');
  const { broken, isPassed } = compareRuns(outcomeOf(change), outcomeOf(asWritten));
  const rewritten = broken.filter((name) => passed.has(name));
  const isExplained =
    isPassed || rewritten.length > 0 || broken.some((name) => removed.includes(name) || skipped.includes(name));
  return { rewritten, baseTestsFailure: isExplained ? undefined : asWritten.record };
}
