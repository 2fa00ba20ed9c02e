// Decides whether the tests that a change adds reproduce something. No agent's word counts here.
import { compareRuns, testsOf } from '../../domain/evidence/compare.ts';
import { isProse } from '../../domain/evidence/file-kinds.ts';
import { lacksName, missingName } from '../../domain/evidence/missing-names.ts';
import { type Selection, selectionOfFiles } from '../../domain/evidence/selection.ts';
import { failureOf, ownPartOf } from '../../domain/evidence/test-names.ts';
import {
  NO_COMMITS,
  PROBE_LIMITS,
  type Probe,
  type ProbeFile,
  type Reproduction,
} from '../../domain/history/reproduction.ts';
import { type CheckRun, wasStopped } from '../../domain/reports/check-run.ts';
import { hasFailed, type TestResult } from '../../domain/reports/results.ts';
import type { Snapshot } from '../../domain/run/run.ts';
import { clipMiddle } from '../../domain/text/clip.ts';
import { codeSpan } from '../../domain/text/defuse.ts';
import type { ObjectStore } from '../../workspace/object-store.ts';
import type { SetupPlan } from '../../workspace/prepare.ts';
import { type Change, mixtureOf, sourcesOf } from '../change/change.ts';
import { type ChangedFile, readChangedFiles } from '../change/changed-files.ts';
import { compareWithSecondLook } from '../change/second-look.ts';
import { namesInTests } from '../change/without-fix.ts';
import type { Checked, Checker } from '../runs/checker.ts';
import { BASE } from '../runs/clean-check.ts';
import { sideOfPlan } from '../runs/side.ts';
import { namesakesIn, resultIn } from './trial.ts';

const RUNS = 3;
const SHOWN = { failure: 3000, patch: 30_000 };

export interface Found {
  reproduction: Reproduction;
  probe?: Probe;
  /** The fault is in how the test is written, so its author could mend it. */
  isMendable?: boolean;
}

const named = (tests: TestResult[]): string =>
  tests
    .slice(0, 3)
    .map(({ name }) => codeSpan(name))
    .join(', ');

async function probeFileOf(store: ObjectStore, { path, before, after, mixed }: ChangedFile): Promise<ProbeFile> {
  const read = async (sha: string): Promise<string> => (await store.readBlobs([sha]))[0]?.toString('base64') ?? '';
  return {
    path,
    mode: after?.mode ?? '100644',
    before: before && (await read(before.sha)),
    after: mixed ? Buffer.from(mixed.withOnlyJudges, 'latin1').toString('base64') : await read(after?.sha ?? ''),
  };
}

/** Returns the base, and the base with only the change's test files, each checked once. */
async function withOnlyTests(
  checker: Checker,
  plan: SetupPlan,
  { tree }: Snapshot,
): Promise<Change & { kept: ChangedFile[]; selection?: Selection }> {
  const { store } = checker.context.disk;
  const base = sideOfPlan(plan, await store.treeOf(plan.commit));
  const run = await checker.check(base, { subject: BASE });
  const check = plan.recipe.check ?? '';
  const files = await readChangedFiles(
    store,
    { ...base.files, check },
    { tree, check },
    new Set(testsOf(run).map(({ file }) => file)),
  );
  const kept = files.all.filter(({ judges, after }) => judges === 'tests' && after?.mode.startsWith('100'));
  const sources = { base: new Map(), change: new Map() };
  const alone = {
    checker,
    store,
    files,
    kept,
    sources,
    sides: { base, change: base },
    runs: { base: run, change: run },
  };
  if (!kept.length) return alone;
  const replacements = kept.map((file) => ({ file, version: file.after, text: file.mixed?.withOnlyJudges }));
  const { tree: mixed = '', subject, timeoutMs } = await mixtureOf(alone, 'base', replacements, 'the new test');
  const change = sideOfPlan(plan, mixed);
  // If some other file keeps the whole suite from loading, the test's own files can still run.
  const selection = run.tests?.isComplete === false ? selectionOfFiles(sourcesOf(kept, 'after'), run) : undefined;
  const runs = {
    base: selection ? await checker.check(base, { subject: BASE, selection }) : run,
    change: await checker.check(change, { subject, timeoutMs, selection }),
  };
  return { ...alone, sides: { base, change }, runs, selection };
}

/** Returns why a run with new tests says nothing about them, if it does not. */
async function flawOf(change: Change): Promise<string | undefined> {
  const { runs } = change;
  if (wasStopped(runs.change)) return 'The test did not end, and was stopped.';
  const lostIn = ({ lists }: ReturnType<typeof compareRuns>): TestResult[] =>
    [...lists.broken, ...lists.fixed, ...lists.removed, ...lists.skipped].filter(
      (test) => !lists.added.includes(test) && !test.isListedOnlyOnFailure,
    );
  const first = compareRuns(runs.base, runs.change);
  if (!first.lists.added.length && first.reason && !lostIn(first).some(hasFailed))
    return 'The test does not build or load.';
  const others = lostIn(first).length ? lostIn((await compareWithSecondLook(change)).comparison) : [];
  return others.length ? `The test files change the result of other tests: ${named(others)}.` : undefined;
}

/** A missing name shows a bug only if it is the code that misses it, and not the test. */
function cannotLoad(change: Change, test: TestResult): boolean {
  const name = missingName(test);
  return lacksName(test) && (name === undefined || namesInTests(change).has(name));
}

function testsNamed(run: CheckRun, wanted: string): TestResult[] {
  const exact = testsOf(run).filter(({ name }) => name === wanted || ownPartOf(name) === wanted);
  return exact.length ? exact : testsOf(run).filter(({ name }) => name.includes(wanted));
}

/** `wanted` names a test, which then need not be new. */
export async function findProbe(
  checker: Checker,
  plan: SetupPlan,
  snapshot: Snapshot,
  wanted?: string,
): Promise<Found> {
  const none: Reproduction = { status: 'not_reproduced', tests: [], ...NO_COMMITS, commit: plan.commit };
  if (!plan.recipe.check) return { reproduction: { ...none, reason: 'No test command is known for this repository.' } };
  const change = await withOnlyTests(checker, plan, snapshot);
  const { store, sides, runs, kept, files, selection } = change;
  const patch = clipMiddle(
    await store.patch(sides.base.files.tree, sides.change.files.tree, { isForReading: true }),
    SHOWN.patch,
  );
  const hasOthers = files.all.some((file) => (!kept.includes(file) || file.mixed) && !isProse(file.path));
  function refused(reason: string, isMendable: boolean, more: Partial<Reproduction> = {}): Found {
    const dropped = hasOthers ? ' Only test files were used, and the changes to other files were left out.' : '';
    return { reproduction: { ...none, patch, reason: reason + dropped, ...more }, isMendable: isMendable || hasOthers };
  }

  if (!kept.length && !wanted) return refused('No test was added.', false);
  if (!runs.base.tests && !runs.change.tests)
    return refused('Pullhand recognises no single test in what the check prints.', false);
  const flaw = wanted && !wasStopped(runs.change) ? undefined : await flawOf(change);
  const output = clipMiddle(runs.change.record.output.trimEnd(), SHOWN.failure);
  if (flaw) return refused(flaw, true, { failure: output });
  const listed = wanted ? testsNamed(runs.change, wanted) : compareRuns(runs.base, runs.change).lists.added;
  const ran = listed.filter(({ status }) => status !== 'skipped');
  if (!ran.length)
    return refused(wanted ? `The check runs no test named ${codeSpan(wanted)}.` : 'The check runs no new test.', true, {
      failure: output,
    });
  const tests = ran
    .filter((test) => !hasFailed(test) || !cannotLoad(change, test))
    .sort((a, b) => Number(hasFailed(b)) - Number(hasFailed(a)))
    .slice(0, PROBE_LIMITS.tests);
  const unloaded = ran.find((test) => hasFailed(test) && cannotLoad(change, test));
  if (unloaded && !tests.some(hasFailed))
    return refused(`${named([unloaded])} uses something that does not exist, so it never runs the code.`, true, {
      failure: unloaded.message,
    });

  const { timeoutMs = plan.timeoutMs, subject } = await mixtureOf(change, 'change', [], 'the new test again');
  const reruns: Checked[] = [];
  while (reruns.length < RUNS - 1)
    reruns.push(
      await checker.check(sides.change, {
        subject,
        timeoutMs,
        isRerun: true,
        selection,
        only: { tests, of: runs.change },
      }),
    );
  const isSteady = (test: TestResult): boolean =>
    !test.isFlaky &&
    reruns
      .map((run) => resultIn(run, test))
      .every((again) => again?.status === test.status && failureOf(again) === failureOf(test));
  const failing = tests.filter((test) => hasFailed(test) && isSteady(test));
  const unsteady = tests.filter((test) => !isSteady(test));
  if (!failing.length && unsteady.length)
    return refused(`${named(unsteady)} did not give the same result in ${RUNS} runs.`, false, {
      status: 'flaky',
      tests: unsteady.map(({ name }) => name),
      failure: unsteady[0]?.message && clipMiddle(unsteady[0].message, SHOWN.failure),
    });
  if (!failing.length) return refused(`${named(tests)} ${tests.length > 1 ? 'pass' : 'passes'}.`, false);

  // A test that the head already has still needs its file on commits from before it was written.
  const own = kept.length
    ? []
    : (await store.list(plan.commit)).filter(({ path }) => failing.some(({ file }) => file === path));
  const probeFiles = await Promise.all(
    [...kept, ...own.map((after) => ({ path: after.path, after, isShipped: false }))].map((file) =>
      probeFileOf(store, file),
    ),
  );
  if (probeFiles.reduce((bytes, { after }) => bytes + after.length * 0.75, 0) > PROBE_LIMITS.bytes)
    return refused(`The test files are over the limit of ${PROBE_LIMITS.bytes / 2 ** 20} MB.`, true);
  const failure = clipMiddle(failing[0]?.message ?? output, SHOWN.failure);
  return {
    reproduction: { ...none, status: 'reproduced', tests: failing.map(({ name }) => name), failure, patch },
    probe: {
      tests: failing.map((test) => ({ ...test, hasNamesake: namesakesIn(runs.change, test.name).length > 1 })),
      runners: runs.change.tests?.runners ?? [],
      files: probeFiles,
      timeoutMs,
    },
  };
}
