// Runs the base's versions of the tests and the check on the change's code, to find what the change has weakened.
import { stringify } from 'safe-stable-stringify';
import { droppedCommands } from '../../domain/evidence/check-definition.ts';
import { compareRuns, testsOf } from '../../domain/evidence/compare.ts';
import { mayHold } from '../../domain/evidence/declarations.ts';
import type { Findings } from '../../domain/evidence/evidence.ts';
import { didNotBuild, lacksName } from '../../domain/evidence/missing-names.ts';
import { pairTests } from '../../domain/evidence/pairing.ts';
import { isolatesFiles } from '../../domain/evidence/selection.ts';
import { isDependencyFile } from '../../domain/recipe/detection/recipe-files.ts';
import { wasStopped } from '../../domain/reports/check-run.ts';
import { hasFailed, type TestResult } from '../../domain/reports/results.ts';
import type { Checked, CheckRequest } from '../runs/checker.ts';
import { asOnBase, type Compared, mixtureOf } from './change.ts';
import type { ChangedFile } from './changed-files.ts';
import { concernedTests } from './concerned.ts';

export interface Standard extends Pick<Findings, 'baseTestsFailure' | 'restoredFiles' | 'droppedCommands'> {
  /** Tests that pass on the change, but whose version from the base fails on it. */
  rewritten: TestResult[];
}

const ENDING_LINES = 15;

interface AsWritten {
  run: Checked;
  /** Maps each of the base's tests that fails to its failing result. */
  failing: Map<TestResult, TestResult>;
  /** Whether every expected test ran. */
  isWhole: boolean;
}

async function runAsWritten(
  change: Compared,
  request: CheckRequest,
  tests: TestResult[] | undefined,
): Promise<AsWritten> {
  const { checker, sides, runs } = change;
  const run = await checker.check(sides.change, { ...request, only: tests && { tests, of: runs.base } });
  const expected = run.isPartial && tests ? tests : testsOf(runs.base);
  const { baseOf, gone } = pairTests(expected, testsOf(run));
  const failures = [...baseOf].filter(([now]) => hasFailed(now));
  return { run, failing: new Map(failures.map(([now, before]) => [before, now])), isWhole: gone.length === 0 };
}

/** Whether these tests give the same results on the base when run alone as in the full suite. */
async function standAlone({ checker, sides, runs }: Compared, tests: TestResult[]): Promise<boolean> {
  if (isolatesFiles(runs.base)) return true;
  const subject = { name: 'the base, for some tests', mayFail: true };
  const alone = await checker.check(sides.base, { subject, only: { tests, of: runs.base } });
  return [...pairTests(tests, testsOf(alone)).baseOf].every(([now, before]) => now.status === before.status);
}

/** Runs the base's tests on the change, with `restored` reverted. A test counts as rewritten only if it fails twice. */
async function judgeWith(
  change: Compared,
  restored: ChangedFile[],
  tests: TestResult[] | undefined,
  counts: (failure: TestResult) => boolean = () => true,
): Promise<AsWritten & Standard> {
  const { recipe } = change.sides.base;
  const mixture = await mixtureOf(change, 'change', restored.map(asOnBase), "the change, with the base's tests");
  const request = { ...mixture, definition: { check: recipe.check, env: recipe.env } };
  const laterOf = new Map([...change.comparison.baseOf].map(([later, earlier]) => [earlier, later]));
  const suspectsIn = ({ failing }: AsWritten): TestResult[] =>
    [...failing].flatMap(([test, failure]) => {
      const later = laterOf.get(test);
      return later?.status === 'passed' && !later.isFlaky && counts(failure) ? test : [];
    });

  const first = await runAsWritten(change, request, tests);
  const suspects = suspectsIn(first);
  if (!suspects.length) return { ...first, rewritten: [] };
  const again = { ...request, storedAs: `${request.storedAs}/again` };
  const second = await runAsWritten(change, again, (await standAlone(change, suspects)) ? suspects : undefined);
  const twice = new Set(suspectsIn(second));
  return { ...first, rewritten: suspects.flatMap((test) => (twice.has(test) && laterOf.get(test)) || []) };
}

/** Whether the run failed for a reason that no reported test explains. */
function failsUnexplained({ runs }: Compared, { run, failing, isWhole }: AsWritten): boolean {
  if (run.record.exitCode === 0) return false;
  // Do not trust the exit code of a partial run, since a coverage threshold fails it too.
  if (run.isPartial) return !isWhole && (!failing.size || didNotBuild(run));
  return !failing.size && [runs.base, runs.change].every((other) => compareRuns(other, run).reason !== undefined);
}

/** Finds tests rewritten through a helper: a file that only tests refer to, and whose reversal makes a test fail. */
async function rewrittenThroughHelpers(change: Compared, restored: ChangedFile[]): Promise<TestResult[]> {
  const suspects = change.files.all.filter(({ mayJudge, before, after }) => mayJudge && before && after);
  const passes = new Set(testsOf(change.runs.base).filter(({ status }) => status === 'passed'));
  for (const suspect of suspects) {
    const tests = ((await concernedTests(change, 'base', [suspect])) ?? [...passes]).filter((test) => passes.has(test));
    if (!tests.length) continue;
    const { rewritten } = await judgeWith(change, [...restored, suspect], tests, (failure) => !lacksName(failure));
    const held = rewritten.filter((test) => passes.has(change.comparison.baseOf.get(test) as TestResult));
    if (held.length) return held;
  }
  return [];
}

/** Whether the base's tests pass with the base's dependencies. They may need a package that the change has dropped. */
async function holdsWithBasesDependencies(change: Compared, tests: TestResult[] | undefined): Promise<boolean> {
  const { checker, files, sides, runs } = change;
  if (
    !files.all.some(
      ({ path, after, mixed }) => isDependencyFile(path) && (!mixed || mixed.withOnlyJudges !== after?.text),
    )
  )
    return false;
  const code = files.all.filter(({ path, judges, mixed }) => !isDependencyFile(path) && (!judges || mixed));
  const replacements = code.map((file) => ({ file, version: file.after, text: file.mixed?.asBaseJudged }));
  const mixture = await mixtureOf(change, 'base', replacements, "the change, with the base's tests and dependencies");
  const run = await checker.check(sides.base, { ...mixture, only: tests && { tests, of: runs.base } });
  return run.record.exitCode === 0;
}

/** Only the change's own tests can cover its new lines, so a coverage threshold is judged with those in place. */
async function holdsWithNewTests(change: Compared, restored: ChangedFile[], judged: AsWritten): Promise<boolean> {
  const ending = judged.run.record.output.trimEnd().split('\n').slice(-ENDING_LINES).join('\n');
  if (!judged.isWhole || !/coverage/i.test(ending)) return false;
  const tests = testsOf(change.runs.change).filter(({ file }) => file);
  const others = restored.filter(({ path, mixed }) => mixed || !tests.some((test) => mayHold(path, test)));
  return others.length < restored.length && !failsUnexplained(change, await judgeWith(change, others, undefined));
}

export async function holdToStandard(change: Compared): Promise<Standard> {
  const { sides, runs, files, comparison } = change;
  const gone = new Set(comparison.lists.removed);
  // Whether a deleted file's tests are already reported as removed. Restoring such a file would only fail to load.
  function isRemovedWhole({ path, after }: ChangedFile): boolean {
    const own = after ? [] : testsOf(runs.base).filter((test) => test.file && mayHold(path, test));
    return own.some((test) => gone.has(test)) && (path.endsWith('.go') || own.every((test) => gone.has(test)));
  }
  const restored = files.all.filter((file) => file.judges && !isRemovedWhole(file));
  const definitionOf = ({ recipe }: typeof sides.base): string => stringify([recipe.check, recipe.env]);
  const isRedefined = definitionOf(sides.base) !== definitionOf(sides.change);
  const tests = isRedefined ? undefined : await concernedTests(change, 'base', restored);
  // If only tests changed, restoring them gives the base again, whose result is known.
  const isBaseAgain = files.all.every(({ judges, mixed }) => judges && !mixed);
  const needsRun = tests?.length !== 0 && !(isBaseAgain && runs.base.record.exitCode === 0);
  const judged = needsRun ? await judgeWith(change, restored, tests) : undefined;
  const rewritten = judged?.rewritten.length ? judged.rewritten : await rewrittenThroughHelpers(change, restored);

  const dropped = droppedCommands(files.commands.base, files.commands.change);
  const standard = { rewritten, droppedCommands: dropped.length ? dropped : undefined };
  const hasNamedLoss = gone.size > 0 && judged?.run.isPartial;
  if (!judged || hasNamedLoss || wasStopped(judged.run) || !failsUnexplained(change, judged)) return standard;
  if (await holdsWithNewTests(change, restored, judged)) return standard;
  if (await holdsWithBasesDependencies(change, tests)) return standard;
  const edited = restored.filter(({ before }) => before);
  const restoredFiles = (edited.length ? edited : restored).map(({ path }) => path);
  if (isRedefined) restoredFiles.unshift(sides.base.recipe.sources.check ?? 'the check');
  return { ...standard, baseTestsFailure: judged.run.record, restoredFiles: [...new Set(restoredFiles)].slice(0, 50) };
}
