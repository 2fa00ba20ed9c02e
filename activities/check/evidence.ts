import { parseDuration } from '../../src/domain/common/duration.ts';
import {
  type Evidence,
  excerptOf,
  type Findings,
  REPORT_LISTS,
  type TestReport,
} from '../../src/domain/evidence/evidence.ts';
import type { Holder } from '../../src/domain/execution/leases.ts';
import { UNNOTICED_TIMEOUT } from '../../src/domain/project/settings.ts';
import type { BaseRun, CheckRun } from '../../src/domain/reports/check-run.ts';
import { compareRuns, compareWithRerun } from '../../src/domain/reports/compare.ts';
import { changesFiles } from '../../src/domain/run/pipelines.ts';
import type { Snapshot } from '../../src/domain/run/run.ts';
import { clipMiddle } from '../../src/domain/text/clip.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import { checkKey } from '../../src/store/summary.ts';
import type { CleanCheck } from '../../src/workspace/clean-check.ts';
import type { SetupPlan } from '../../src/workspace/prepare.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { setupPlanOf } from '../recipe/setup-plan.ts';
import { Checker, outcomeOf } from './checker.ts';
import { type Compared, checkTestsAlone, findLostTests, findRewritten } from './test-files.ts';
import { findUnnoticed } from './unnoticed.ts';

const FAILURES = { most: 20, characters: 1500 };

/**
 * A pull request that Pullhand vouches for is compared, whole, with the commit at which it left its base. A commit that
 * it adds to a person's is compared with what they had.
 */
async function baseFor(
  { github }: Dependencies,
  { run, target, disk }: OpenRun,
  { base }: SetupPlan,
  { commit }: Snapshot,
): Promise<Findings['comparedWith']> {
  const { isPull, author } = run.request.thread;
  if (!isPull || commit === base.commit) return { commit, branch: target.base };
  if (changesFiles(run.pipeline) && target.head && author !== github.main.login) return { commit };
  await disk.store.ensureCommit(base.commit);
  return { commit: (await disk.store.mergeBase(base.commit, commit)) ?? base.commit, branch: target.base };
}

/** Tests may fail by chance, so a failure counts only when it is seen twice: on the base to excuse, and on the change. */
async function compare(checker: Checker, firstOnBase: BaseRun): Promise<Compared & { change: CleanCheck }> {
  const first = await checker.checkChange();
  const excuses = compareRuns(outcomeOf(firstOnBase), outcomeOf(first)).already_failing.length > 0;
  const base = excuses ? await checker.confirmBase(firstOnBase) : firstOnBase;
  const comparison = compareRuns(outcomeOf(base), outcomeOf(first));
  if (!comparison.broken.length) return { base, change: first, comparison };
  const second = await checker.checkChange();
  return { base, change: second, comparison: compareWithRerun(outcomeOf(base), outcomeOf(first), outcomeOf(second)) };
}

function failuresOf({ tests }: CheckRun, broken: string[]): Findings['failures'] {
  const messages = new Map(tests?.tests.map(({ name, message }) => [name, message]));
  return broken.slice(0, FAILURES.most).map((name) => {
    const message = messages.get(name);
    return { name, message: message && clipMiddle(message, FAILURES.characters) };
  });
}

/** Runs the check on the base and on `files`, compares the two, and stores what that shows. */
export async function gatherEvidence(
  deps: Dependencies,
  open: OpenRun,
  files: Snapshot,
  leases: Holder[],
): Promise<Evidence> {
  const { db } = deps;
  const { run, settings, disk } = open;
  const plan = await setupPlanOf(deps, open);
  await disk.store.ensure(files);
  const comparedWith = await baseFor(deps, open, plan, files);
  const checker = new Checker(deps, { open, plan, files, leases, base: comparedWith.commit });
  const results = await compare(checker, await checker.checkBase());
  const { base, change, comparison } = results;
  const { isPassed, reason, ...lists } = comparison;
  await saveArtifact(db, run.id, 'base_check', base.record, comparedWith.commit);

  // The further runs say how much a pass is worth, so a failure needs none of them.
  const alone = isPassed ? await checkTestsAlone(checker, lists.added) : undefined;
  const { rewritten = [], baseTestsFailure } = isPassed ? await findRewritten(checker, results) : {};
  const limitMs = parseDuration(settings.unnoticed_timeout ?? UNNOTICED_TIMEOUT) ?? 0;
  // A check that may not have seen the change says nothing about its parts.
  const canSearch = isPassed && limitMs > 0 && !change.unrepeatableSetup;
  const search = canSearch ? await findUnnoticed(checker, results, limitMs) : undefined;

  const edited = new Set(rewritten);
  const report: TestReport = {
    ...lists,
    ...(await findLostTests(checker, results)),
    fixed: lists.fixed.filter((name) => !edited.has(name)),
    rewritten,
    unnoticed: search?.places ?? [],
  };
  const findings: Findings = {
    isPassed,
    reason,
    comparedWith,
    baseTestsFailure,
    counts: { base: base.tests?.counts, change: change.tests?.counts },
    lists: Object.fromEntries(REPORT_LISTS.map((list) => [list, excerptOf(report[list])])) as Findings['lists'],
    failures: failuresOf(change, report.broken),
    addedPassingAlone: alone?.addedPassingAlone,
    unnoticedSearch: search && { tried: search.tried, leftOut: search.leftOut },
  };
  const evidence: Evidence = {
    commit: files.commit,
    tree: files.tree,
    base: base.record,
    change: change.record,
    findings,
    testsOnly: alone?.testsOnly,
    failedSetup: change.failedSetup,
    unrepeatableSetup: change.unrepeatableSetup,
    services: leases.map(({ environment }) => environment),
  };
  await db.transaction(async (sql) => {
    await saveArtifact(sql, run.id, 'test_report', report, checkKey(files));
    await saveArtifact(sql, run.id, 'check', evidence, checkKey(files));
  });
  return evidence;
}
