// Tells the runners' hooks to run only some tests. A runner that ignores this runs more, which only costs time.
import type { CheckRun } from '../reports/check-run.ts';
import type { TestResult } from '../reports/results.ts';
import { functionOf, titleOf } from './test-names.ts';

/** The files that the hooks read, by their names. */
export type Selection = Record<string, string>;

/** Each file is one argument of a command, and Linux takes 128 KiB for one. */
const MAX_CHARACTERS = 40_000;
/** With no filter at all, Cargo and Maven would run every test. */
const NO_TEST = 'pullhand_selects_no_test';

/** These start each file afresh, so a file's tests fare alone as they do in the suite. */
const ISOLATING = ['node:test', 'Jest', 'Vitest'];

export const isolatesFiles = ({ tests }: CheckRun): boolean =>
  tests?.runners.every((runner) => ISOLATING.includes(runner)) === true;

const distinct = (words: string[]): string[] => [...new Set(words)].sort();

function goSelection(tests: TestResult[]): string {
  const goTests = tests.filter(({ name }) => /^(Test|Example|Fuzz)\w*$/.test(titleOf(name)));
  const namesIn = (folder: string): string[] =>
    distinct(goTests.flatMap(({ file, name }) => (file === folder ? titleOf(name) : [])));
  const folders = distinct(goTests.map(({ file = '' }) => file));
  return folders.map((folder) => `${folder}\t${namesIn(folder).join('|')}\n`).join('');
}

/** Cargo splits a filter at its spaces when it hands it to the documentation tests. */
function cargoFilters(tests: TestResult[]): string[] {
  const titles = tests.map(({ name, file = '' }) => name.slice(`${file} > `.length).split(' ')[0] ?? '');
  return distinct(titles.filter((title) => /^\w[\w:./-]*$/.test(title)));
}

/** Returns undefined if the whole suite must run, or might as well. */
export function selectionOf(tests: TestResult[], runners: string[]): Selection | undefined {
  if (!tests.length || tests.some(({ file }) => !file)) return undefined;
  const files = distinct(tests.map(({ file = '' }) => file));
  const hasPython = runners.includes('pytest') || runners.includes('unittest');
  const functions = hasPython ? distinct(tests.map(({ name }) => functionOf(name))) : [];
  const classes = files.filter((file) => /^[\w.$]+$/.test(file)).map((file) => file.replace(/\$.*/, ''));
  const selection: Selection = {
    'selection.json': JSON.stringify({ files, functions }),
    ...(runners.includes('Go') && { 'selection.go': goSelection(tests) }),
    ...(runners.includes('Cargo') && { 'selection.cargo': [NO_TEST, ...cargoFilters(tests)].join('\n') }),
    ...(runners.includes('Maven') && { 'selection.maven': distinct([NO_TEST, ...classes]).join() }),
  };
  return Object.values(selection).some(({ length }) => length > MAX_CHARACTERS) ? undefined : selection;
}
