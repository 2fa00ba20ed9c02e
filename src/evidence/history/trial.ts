// Runs a reproduction's tests on any tree.
import { posix } from 'node:path';
import { testsOf } from '../../domain/evidence/compare.ts';
import { isCode, isForTests } from '../../domain/evidence/file-kinds.ts';
import { lacksName } from '../../domain/evidence/missing-names.ts';
import { selectionOf } from '../../domain/evidence/selection.ts';
import { failureOf, ownPartOf } from '../../domain/evidence/test-names.ts';
import type { FileChange } from '../../domain/git/checkpoints.ts';
import type { Outcome, Probe, ProbeFile, ProbeTest } from '../../domain/history/reproduction.ts';
import { hasAdditions, transplant } from '../../domain/history/transplant.ts';
import { isRecipeFile } from '../../domain/recipe/detection/recipe-files.ts';
import { type CheckRun, wasStopped } from '../../domain/reports/check-run.ts';
import type { TestResult } from '../../domain/reports/results.ts';
import type { ObjectStore, TreeEntry } from '../../workspace/object-store.ts';
import type { Checker } from '../runs/checker.ts';
import type { Side } from '../runs/side.ts';

/** Another commit may have to compile what the head's `setup` had compiled. */
const EXTRA_MS = 60_000;

export interface Trial {
  /** It `passes` if any of the tests does, and `fails` if those that ran all fail as they did at first. */
  outcome: Outcome;
  passesAll: boolean;
  /** For each of the probe's tests, whether it passes. */
  passes: boolean[];
}

/** A tree with the tests in it, and the tests as they are called there. */
interface Placed {
  tree: string;
  tests: ProbeTest[];
}

const textOf = (base64 = ''): string => Buffer.from(base64, 'base64').toString('latin1');

export const namesakesIn = (run: CheckRun, name: string): TestResult[] =>
  testsOf(run).filter((each) => ownPartOf(each.name) === ownPartOf(name));

/** Finds a test in a run, also where the runner or the file's place gives it another prefix. */
export function resultIn(run: CheckRun, { name, file, hasNamesake }: ProbeTest): TestResult | undefined {
  const alike = namesakesIn(run, name);
  const [only, another] = alike.filter((each) => !file || !each.file || each.file === file);
  return alike.find((each) => each.name === name) ?? (another || hasNamesake ? undefined : only);
}

/** Finds a file in a tree: at its path or, if it has moved, as the only one of its name. */
function counterpartOf(entries: TreeEntry[], { path, before }: ProbeFile): TreeEntry | undefined {
  const namesakes = entries.filter((each) => posix.basename(each.path) === posix.basename(path));
  return namesakes.find((each) => each.path === path) ?? (before && namesakes.length === 1 ? namesakes[0] : undefined);
}

async function versionsIn(
  store: ObjectStore,
  tree: string,
  { files }: Probe,
): Promise<{ file: ProbeFile; path: string; text?: string }[]> {
  const entries = await store.list(tree);
  return Promise.all(
    files.map(async (file) => {
      const entry = counterpartOf(entries, file);
      const [bytes] = await store.readBlobs(entry ? [entry.sha] : []);
      return { file, path: entry?.path ?? file.path, text: bytes?.toString('latin1') };
    }),
  );
}

/** Whether a tree has the tests as they were written. */
export const hasProbe = async (store: ObjectStore, tree: string, probe: Probe): Promise<boolean> =>
  (await versionsIn(store, tree, probe)).every(({ file, text = '' }) =>
    hasAdditions(textOf(file.before), textOf(file.after), text),
  );

/**
 * Returns the ways to put the tests into a tree, the likeliest first. Added to the tree's own files, they need nothing
 * that came later. In the files that they were written in, they have the helpers and imports that they use.
 */
export async function placesOf(
  store: ObjectStore,
  tree: string,
  probe: Probe,
  { isAsWritten = false } = {},
): Promise<Placed[]> {
  const versions = await versionsIn(store, tree, probe);
  const tests = probe.tests.map((test) => {
    const path = versions.find(({ file }) => file.path === test.file)?.path;
    return path && test.file ? { ...test, file: path, name: test.name.replace(test.file, () => path) } : test;
  });
  async function treeWith(choose: (before: string, after: string, own: string) => string): Promise<string> {
    const changes = versions.map(async ({ file, path, text }): Promise<FileChange> => {
      const [before, after] = [textOf(file.before), textOf(file.after)];
      const chosen = text === undefined || text === before ? after : choose(before, after, text);
      return { path, mode: file.mode, sha: await store.writeBlob(Buffer.from(chosen, 'latin1')) };
    });
    return store.withChanges(tree, await Promise.all(changes));
  }
  const whole = await treeWith((_, after) => after);
  const added = await treeWith((before, after, own) => {
    if (hasAdditions(before, after, own)) return own;
    return before ? transplant(before, after, own) : after;
  });
  return [...new Set(isAsWritten ? [whole, added] : [added, whole])].map((each) => ({ tree: each, tests }));
}

/** Gives a tree the head's test data, which is part of the test, so that only the code differs between commits. */
async function withHeadsData(
  store: ObjectStore,
  head: string,
  { files }: Probe,
  { tree, tests }: Placed,
): Promise<Placed> {
  const isData = (path: string): boolean =>
    isForTests(path) && !isCode(path) && !isRecipeFile(path) && !files.some((own) => own.path === path);
  const data = (await store.changes(tree, head)).filter(({ path, sha }) => sha && isData(path));
  return { tree: data.length ? await store.withChanges(tree, data) : tree, tests };
}

/** Returns a failure without its layout, which varies with the version and the options of an old commit's runner. */
function gistOf(test: TestResult): string {
  const lines = failureOf(test).split('\n');
  // pytest follows a failed `==` with a diff, and with `+ where` and `+ and` lines that say what was compared.
  const comparison = lines.findIndex((line) => /^E +(AssertionError: )?assert .* == /.test(line));
  const kept = lines.filter((line, at) => comparison < 0 || at <= comparison || /^E +\+ +(where|and) /.test(line));
  return kept.join(' ').replace(/\s+/g, ' ');
}

function trialOf(run: CheckRun, tests: ProbeTest[]): Trial {
  const results = tests.map((test) => ({ test, now: resultIn(run, test) }));
  const passing = results.filter(({ now }) => now?.status === 'passed' && !now.isFlaky);
  const failing = results.filter(({ now }) => now?.status === 'failed');
  const isAsAtFirst =
    failing.length > 0 &&
    failing.every(({ test, now }) => now && gistOf(now) === gistOf(test) && lacksName(now) === lacksName(test));
  return {
    outcome: passing.length ? 'passes' : isAsAtFirst ? 'fails' : 'unknown',
    passesAll: passing.length === tests.length,
    passes: results.map((result) => passing.includes(result)),
  };
}

export async function tryProbe(
  checker: Checker,
  side: Side,
  probe: Probe,
  { name, isRerun, isAsWritten }: { name: string; isRerun?: boolean; isAsWritten?: boolean },
): Promise<Trial> {
  let trial: Trial = { outcome: 'unknown', passesAll: false, passes: [] };
  const { store } = checker.context.disk;
  const places = await placesOf(store, side.files.tree, probe, { isAsWritten });
  for (const place of places) {
    const { tree, tests } = isAsWritten ? place : await withHeadsData(store, side.plan.base.commit, probe, place);
    const selection = selectionOf(tests, probe.runners);
    const run = await checker.check(side, {
      subject: { name, mayFail: true },
      tree,
      selection,
      isRerun,
      timeoutMs: probe.timeoutMs + EXTRA_MS,
    });
    trial = trialOf(run, tests);
    if (trial.outcome !== 'unknown' || wasStopped(run)) break;
  }
  return trial;
}
