import { availableParallelism } from 'node:os';
import { compareRuns } from '../domain/evidence/compare.ts';
import { type Evidence, excerptOf, type Findings, REPORT_LISTS, type TestReport } from '../domain/evidence/evidence.ts';
import { leftOutTests, whyOutsideCheck } from '../domain/evidence/not-run.ts';
import { claimsBehaviour, whyUnchecked } from '../domain/evidence/verdict.ts';
import { isWritten } from '../domain/recipe/candidates.ts';
import type { TestResult } from '../domain/reports/results.ts';
import type { Snapshot } from '../domain/run/run.ts';
import { clipMiddle } from '../domain/text/clip.ts';
import type { SetupPlan } from '../workspace/prepare.ts';
import { type Compared, checkBothSides, sidesOf } from './change/change.ts';
import { lintChange, loosenedLinters } from './change/lint.ts';
import { withUnnamedLosses } from './change/lost-tests.ts';
import { compareWithSecondLook } from './change/second-look.ts';
import { holdToStandard, type Standard } from './change/standard.ts';
import { placesOfTests } from './change/test-places.ts';
import { findUnnoticed } from './change/unnoticed.ts';
import { type Outcomes, runWithoutFix } from './change/without-fix.ts';
import type { Checker } from './runs/checker.ts';

/** With fewer cores, linting beside the tests would slow them, and could make one of them time out. */
const CORES_FOR_BOTH = 4;
const FAILURES = { most: 20, characters: 1500 };

export interface Subject {
  comparedWith: Findings['comparedWith'];
  files: Snapshot;
  /** The change's description, such as a pull request's title or its commits' subjects. */
  title: string;
}

export interface Gathered {
  evidence: Evidence & { findings: Findings };
  report: TestReport;
}

const namesOf = (tests: TestResult[]): string[] => [...new Set(tests.map(({ name }) => name))];

function failuresOf(broken: TestResult[]): Findings['failures'] {
  const messages = new Map(broken.map(({ name, message }) => [name, message]));
  return [...messages]
    .slice(0, FAILURES.most)
    .map(([name, message]) => ({ name, message: message && clipMiddle(message, FAILURES.characters) }));
}

function reportOf(change: Compared, { rewritten }: Standard): TestReport {
  const { lists } = change.comparison;
  return {
    broken: namesOf(lists.broken),
    flaky: namesOf(lists.flaky),
    already_failing: namesOf(lists.already_failing),
    fixed: namesOf(lists.fixed.filter((test) => !rewritten.includes(test))),
    added: namesOf(lists.added),
    ...withUnnamedLosses(change, { removed: namesOf(lists.removed), skipped: namesOf(lists.skipped) }),
    rewritten: namesOf(rewritten),
    unnoticed: [],
  };
}

function proofOf(
  { runs, comparison }: Compared,
  outcomes: Outcomes | undefined,
  rewritten: TestResult[],
): Partial<Findings> {
  if (!outcomes || !runs.change.tests?.tests.length) return {};
  const added = new Set(comparison.lists.added);
  const isNew = (test: TestResult): boolean => added.has(test);
  const named = new Set([...comparison.lists.fixed, ...rewritten]);
  const failing = outcomes.failing.filter((test) => !named.has(test));
  return {
    withoutFix: {
      failing: excerptOf(namesOf([...failing.filter(isNew), ...failing.filter((test) => !isNew(test))])),
      unable: excerptOf(namesOf(outcomes.unable.filter(isNew))),
    },
    addedPassingAlone: excerptOf(namesOf(outcomes.passing.filter(isNew))),
  };
}

/** Checks a change and its base, and gives the verdict. The search for unnoticed parts can follow. */
export async function compareChange(
  checker: Checker,
  plan: SetupPlan,
  { comparedWith, files, title }: Subject,
): Promise<Gathered> {
  const sides = await sidesOf(checker, plan, comparedWith.commit, files);
  const checking = checkBothSides(checker, sides).then(compareWithSecondLook);
  if (availableParallelism() < CORES_FOR_BOTH) await checking;
  const [change, linted] = await Promise.all([checking, lintChange(checker.context, sides)]);
  const failsLint = Boolean(linted?.lint.failed.length);
  const notRun = leftOutTests(sides.change.recipe, change.runs.change);
  const { runs, comparison } = change;
  const { lists, reason, baseOf } = comparison;
  const unchecked =
    whyUnchecked(runs.base, runs.change, {
      isCheckWritten: isWritten(change.sides.base.recipe, 'check'),
      breaksTest: lists.broken.some((test) => baseOf.get(test)?.status === 'passed'),
    }) ??
    (reason
      ? undefined
      : whyOutsideCheck(
          notRun,
          change.files.all.map(({ path }) => path),
        ));
  // The remaining runs only qualify a pass, so skip them after a failure.
  const isPassed = !reason && !unchecked && !failsLint;
  const standard: Standard = isPassed ? await holdToStandard(change) : { rewritten: [] };
  const withoutFix = isPassed ? await runWithoutFix(change) : undefined;

  const report = reportOf(change, standard);
  const { rewritten: _, ...definition } = standard;
  const loosened = isPassed ? await loosenedLinters(change) : [];
  const dropped = [...new Set([...(definition.droppedCommands ?? []), ...(linted?.dropped ?? []), ...loosened])];
  const proof = proofOf(change, withoutFix, standard.rewritten);
  const isTold = Boolean(lists.fixed.length || withoutFix?.failing.length || proof.withoutFix?.unable.total);
  const findings: Findings = {
    isPassed,
    reason: unchecked ? undefined : reason,
    whyUnchecked: failsLint ? undefined : unchecked,
    lint: linted?.lint,
    unaffected: runs.change.unaffected,
    notRun,
    comparedWith,
    counts: { base: runs.base.tests?.counts, change: runs.change.tests?.counts },
    problems: runs.change.tests?.problems,
    lists: Object.fromEntries(REPORT_LISTS.map((list) => [list, excerptOf(report[list])])) as Findings['lists'],
    failures: failuresOf(lists.broken),
    testPlaces: await placesOfTests(change, standard.rewritten),
    skippedHere: excerptOf(namesOf(lists.skippedHere)),
    ...definition,
    droppedCommands: dropped.length ? dropped : undefined,
    ...proof,
    claimsBehaviour: change.files.all.some(({ isShipped }) => isShipped) && claimsBehaviour(title, isTold),
    cost: checker.takeCost(runs.change),
  };
  const evidence = {
    commit: files.commit,
    tree: files.tree,
    base: runs.base.record,
    change: runs.change.record,
    findings,
    testsOnly: withoutFix?.run.record,
    failedSetup: runs.change.failedSetup,
    unrepeatableSetup: runs.change.unrepeatableSetup,
  };
  return { evidence, report };
}

/** Whether to search for uncovered parts: the check passed on the whole change, and no search has run yet. */
export const isWorthSearching = (evidence: Evidence): evidence is Gathered['evidence'] =>
  evidence.findings?.isPassed === true && !evidence.findings.unnoticedSearch && !evidence.unrepeatableSetup;

/**
 * Adds the parts of the change that no test covers. It starts from stored results, so it may run in a different process
 * from `compareChange`. When `deadline` aborts, it returns what it has found so far.
 */
export async function withUnnoticed(
  checker: Checker,
  plan: SetupPlan,
  gathered: Gathered,
  deadline: AbortSignal,
): Promise<Gathered> {
  const { evidence, report } = gathered;
  const { findings } = evidence;
  const checked = await checkBothSides(checker, await sidesOf(checker, plan, findings.comparedWith.commit, evidence));
  const change = { ...checked, comparison: compareRuns(checked.runs.base, checked.runs.change, checked.sources) };
  const { places, search } = await findUnnoticed(change, { report, findings, deadline });
  const cost = checker.takeCost(change.runs.change, findings.cost);
  const lists = { ...findings.lists, unnoticed: excerptOf(places) };
  return {
    evidence: { ...evidence, findings: { ...findings, lists, unnoticedSearch: search, cost } },
    report: { ...report, unnoticed: places },
  };
}
