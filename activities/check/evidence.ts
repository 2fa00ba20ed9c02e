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
import type { CheckRun } from '../../src/domain/reports/check-run.ts';
import { type Comparison, compareRuns, compareWithRerun } from '../../src/domain/reports/compare.ts';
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
import { checkTestsAlone, findRewritten } from './test-files.ts';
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

/** Broken tests get a second run, in case they are flaky. */
async function compare(
  checker: Checker,
  base: CheckRun,
): Promise<{ change: CleanCheck; comparison: Comparison; checkMs: number }> {
  const began = Date.now();
  const first = await checker.checkChange();
  const checkMs = Date.now() - began;
  const comparison = compareRuns(outcomeOf(base), outcomeOf(first));
  if (!comparison.broken.length) return { change: first, comparison, checkMs };
  const second = await checker.checkChange();
  return {
    change: second,
    comparison: compareWithRerun(outcomeOf(base), outcomeOf(first), outcomeOf(second)),
    checkMs,
  };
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
  const base = await checker.checkBase();
  await saveArtifact(db, run.id, 'base_check', base.record, comparedWith.commit);

  const { change, comparison, checkMs } = await compare(checker, base);
  const { isPassed, reason, ...compared } = comparison;
  // The further runs say how much a pass is worth, so a failure needs none of them.
  const alone = isPassed ? await checkTestsAlone(checker, compared.added) : undefined;
  const { rewritten = [], baseTestsFailure } = isPassed ? await findRewritten(checker, change, comparison) : {};
  const limitMs = parseDuration(settings.unnoticed_timeout ?? UNNOTICED_TIMEOUT) ?? 0;
  const search = isPassed && limitMs > 0 ? await findUnnoticed(checker, change, { limitMs, checkMs }) : undefined;

  const edited = new Set(rewritten);
  const fixed = compared.fixed.filter((name) => !edited.has(name));
  const report: TestReport = { ...compared, fixed, rewritten, unnoticed: search?.places ?? [] };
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
