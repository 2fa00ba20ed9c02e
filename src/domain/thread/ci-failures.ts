// Extracts what fails in a CI job, so that it can be compared with the same job on another commit.
import { readResults } from '../reports/read.ts';
import { linesOf } from '../reports/report.ts';
import type { TestRun } from '../reports/results.ts';
import { oneLine } from '../text/clip.ts';
import { failingSteps } from './ci-log.ts';

export interface JobFailures {
  steps: string[];
  tests: string[];
  /** The number of failures that the runners report, which can exceed the tests that they name. */
  failedTests: number;
  /** Error lines from the steps whose failure no named test explains. */
  errors: string[];
}

const MAX_LINES = 2000;
const LINE_CHARACTERS = 300;
/** If no line of a step looks like an error, this many of its last lines are used instead. */
const LAST_LINES = 3;

/** How each runner prints a failed test. `readResults` needs these runners' report files, which a CI log lacks. */
const FAILED_TEST_LINES: Record<string, RegExp> = {
  'node:test': /^\s*✖ (.+) \([\d.]+ms\)$/,
  Jest: /^ {2}● (?!Console$|Test suite failed to run$)(.+)/,
  Vitest: /^ FAIL +(.+)/,
  pytest: /^(?:FAILED|ERROR) (\S+\.py\b.*?)(?: - .*)?$/,
  unittest: /^(?:FAIL|ERROR): (.+)/,
  RSpec: /^rspec \S+ # (.+)/,
};

const ERROR =
  /(?:error|exception)\b|\b(?:err!|fail(?:ed|ure|s)?\b|fatal\b|panic|not ok\b)|[✖✗✘×]|^\S+:\d+:\d+:? |^\s+\d+\) /i;
/** A test that passes may have "error" in its name. */
const PASSED = /^\s*(?:[✓✔√]|ok\b|PASS\b|--- PASS|=== RUN|\(pass\))|\.\.\. ok$|\bPASSED\b/;
/** Summary lines are ignored, because their wording changes with their numbers ("1 error", "2 errors"). */
const TOTALS = /(?<!#)\b\d+ (?:passed|failed|passing|failing|(?:error|problem|failure|warning)s?)\b/i;
const EXIT = /^##\[error\]Process completed with exit code/;

/** Text that differs from one run to the next. The patterns are removed in this order. */
const NOISE = [
  /^##\[error\]/g,
  // Addresses and temporary files.
  /https?:\/\/\S+|(?:\/tmp|\/var\/folders|[\\/]_?temp)[\\/]\S+/gi,
  // The folders of an absolute path.
  /(?<![\w.-])(?:[A-Z]:)?[\\/](?:[\w.@+~-]+[\\/])+/g,
  // Times, hashes and ids.
  /\b\d{4}-\d\d-\d\dT[\w:.]+|\b(?:0x)?(?=[a-f-]*\d)[\da-f][\da-f-]{6,}\b/gi,
  // Numbers with their units. Digits within a word stay, since they name a rule or a test.
  /\b(?:\d+[hm])*\d+(?:[.,:]\d+)*(?: ?(?:[mµn]?s|m|h|min|seconds?|minutes?|[kmg]i?b))?\b/gi,
  // Padding.
  /[-=_]{3,}|\s+/g,
];

export const withoutNoise = (line: string): string => NOISE.reduce((text, noise) => text.replace(noise, ''), line);

export function errorsIn(lines: string[]): string[] {
  const said = lines.filter((line) => line && !PASSED.test(line) && !TOTALS.test(line) && !EXIT.test(line));
  const errors = said.filter((line) => ERROR.test(line));
  return errors.length ? errors : said.slice(-LAST_LINES);
}

function failedTestsIn(run: TestRun, lines: string[]): string[] {
  const patterns = run.runners.flatMap((runner) => FAILED_TEST_LINES[runner] ?? []);
  const printed = patterns.flatMap((pattern) => lines.flatMap((line) => line.match(pattern)?.[1] ?? []));
  const read = run.tests.filter(({ status }) => status === 'failed').map(({ name }) => name);
  return [...new Set([...read, ...printed])];
}

/** Parses a job's log or a check's summary. Returns undefined if it shows no failing step, test or error. */
export function readJobFailures(log: string): JobFailures | undefined {
  const found: JobFailures = { steps: [], tests: [], failedTests: 0, errors: [] };
  for (const { name, output } of failingSteps(log)) {
    const lines = linesOf(output);
    const run = readResults({ script: '', output, workspace: '', hookFiles: [], files: [], globs: [], problems: [] });
    const tests = run ? failedTestsIn(run, lines) : [];
    const failed = run?.counts.failed ?? 0;
    if (name) found.steps.push(name);
    found.tests = found.tests.concat(tests);
    found.failedTests += failed;
    // Failed tests explain the step if the runner finished or, where only the log names them, all were found.
    const isExplained = tests.length > 0 && (run?.tests.length ? run.isComplete : tests.length >= failed);
    if (!isExplained) found.errors = found.errors.concat(errorsIn(lines));
  }
  if (!found.steps.length && !found.tests.length && !found.errors.length && !found.failedTests) return undefined;
  const bounded = (lines: string[]): string[] =>
    lines.slice(0, MAX_LINES).map((line) => oneLine(line, LINE_CHARACTERS).toWellFormed());
  return { ...found, steps: bounded(found.steps), tests: bounded(found.tests), errors: bounded(found.errors) };
}

type KeyOf = (line: string) => string;

function grouped(lines: string[], keyOf: KeyOf): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const line of lines) {
    const key = keyOf(line);
    const group = groups.get(key) ?? [];
    group.push(line);
    groups.set(key, group);
  }
  return groups;
}

/** Returns the lines that occur more often in `own` than in any base, so a second identical error counts as new. */
export function beyond(own: string[], bases: string[][], keyOf: KeyOf): string[] {
  const groupsOfBases = bases.map((base) => grouped(base, keyOf));
  const verbatim = new Set(bases.flat());
  return [...grouped(own, keyOf)].flatMap(([key, lines]) => {
    if (groupsOfBases.some((groups) => (groups.get(key)?.length ?? 0) >= lines.length)) return [];
    const unseen = lines.filter((line) => !verbatim.has(line));
    return unseen.length ? unseen : lines.slice(-1);
  });
}

/** Returns one line for each failure that is in `own` and in none of `bases`. */
export function newFailures(own: JobFailures, bases: JobFailures[]): string[] {
  const newIn = (part: 'steps' | 'tests' | 'errors', keyOf: KeyOf): string[] =>
    beyond(
      own[part],
      bases.map((base) => base[part]),
      keyOf,
    );
  const found = [
    ...newIn('steps', withoutNoise).map((step) => `The step: ${step}`),
    ...newIn('tests', String).map((test) => `The test: ${test}`),
    ...newIn('errors', withoutNoise),
  ];
  const failedOnBase = Math.max(0, ...bases.map(({ failedTests }) => failedTests));
  if (found.length || own.failedTests <= failedOnBase) return found;
  return [`Tests that fail: ${own.failedTests}, against ${failedOnBase} on the base`];
}
