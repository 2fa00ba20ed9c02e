// Works out which tests an edit to a test file affects, so that only those need to run.
import type { TestResult } from '../reports/results.ts';
import { mayHold, SourceFile } from './declarations.ts';
import { codeLinesOf } from './hunks.ts';
import { titleOf } from './test-names.ts';

export interface EditedTests {
  base: TestResult[];
  change: TestResult[];
  /** The file has tests on the base or on the change, edited or not. */
  holdsTests: boolean;
  /**
   * What the edit can affect. `tests`: only the edited tests. `shared`: also tests that use the file's shared code.
   * `suite`: any test.
   */
  reach: 'tests' | 'shared' | 'suite';
}

/**
 * Lines that can be added around new tests without affecting the others: imports, and a suite's first and last line.
 */
const HARMLESS =
  /^\s*(?:(?:import|from|use|package)\b|(?:const|let|var) .* = require\(|(?:\w+ )?"[^"]+"$|(?:describe|suite|context)\(|class \w+(?:\(.*\))?:$|[)}\];,]+$|['"]use strict)/;
/** Hooks and fixtures that a runner calls automatically. */
const AUTOMATIC = /\b(?:func (?:init|TestMain)|def (?:set_?up|tear_?down|pytest_)\w*)\(|autouse|@Before|@After/i;
/** Global patches, which affect every other test when the runner loads all files into one process. */
const PATCHES =
  /^(?:[\w.]+(?:\(.*\))?\.\w+ *=[^=]|setattr\(|sys\.modules|.*\bpatch\b.*\.start\(\)|func (?:init|TestMain)\()/;

function testsIn(path: string, source: SourceFile, tests: TestResult[]): TestResult[] {
  const isSharedByFiles = /\.(go|rs)$/.test(path);
  return tests.filter(
    (test) => test.file && mayHold(path, test) && (!isSharedByFiles || source.textOf(titleOf(test.name)) !== undefined),
  );
}

/** The lines of `after` that `before` lacks, or undefined if `before` has a line that `after` lacks. */
function onlyAdded(before: string[], after: string[]): string[] | undefined {
  let matched = 0;
  const added = after.filter((line) => {
    const isOld = line === before[matched];
    if (isOld) matched++;
    return !isOld;
  });
  return matched === before.length ? added : undefined;
}

export function editedTests(
  path: string,
  texts: { before: string; after: string },
  tests: { base: TestResult[]; change: TestResult[] },
): EditedTests {
  const [before, after] = [texts.before, texts.after].map(
    (text) => new SourceFile(codeLinesOf(path, text).join('\n')),
  ) as [SourceFile, SourceFile];
  const base = testsIn(path, before, tests.base);
  const change = testsIn(path, after, tests.change);
  const newHelpers = after.titles.filter(
    (title) => !before.textOf(title) && !AUTOMATIC.test(after.textOf(title) ?? ''),
  );
  const titles = new Set([...[...base, ...change].map(({ name }) => titleOf(name)), ...newHelpers]);
  const [old = [], now = []] = [before, after].map((file) => file.linesOutside(titles).filter(Boolean));

  const holdsTests = base.length + change.length > 0;
  const known = new Set(old);
  if (now.some((line) => !known.has(line) && PATCHES.test(line))) return { base, change, holdsTests, reach: 'suite' };
  if (!onlyAdded(old, now)?.every((line) => HARMLESS.test(line))) return { base, change, holdsTests, reach: 'shared' };
  const textOf = (file: SourceFile, title: string): string | undefined => file.textOf(title)?.replace(/\n+/g, '\n');
  const differing = new Set([...titles].filter((title) => textOf(before, title) !== textOf(after, title)));
  const differs = ({ name }: TestResult): boolean => differing.has(titleOf(name));
  return { base: base.filter(differs), change: change.filter(differs), holdsTests, reach: 'tests' };
}
