// Tells the runners' hooks to run only some tests. A runner that ignores this runs more, which only costs time.
import type { CheckRun } from '../reports/check-run.ts';
import type { TestResult } from '../reports/results.ts';
import { mayHold, type Sources } from './declarations.ts';
import { functionOf, titleOf } from './test-names.ts';

/** The contents of the files that the hooks read, by file name. */
export type Selection = Record<string, string>;

/** Each file is passed as one command argument, and Linux limits an argument to 128 KiB. */
const MAX_CHARACTERS = 40_000;
/** With no filter at all, Cargo and Maven would run every test. */
const NO_TEST = 'pullhand_selects_no_test';

/** These runners isolate each test file, so its tests give the same result alone as in the full suite. */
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

/** Only the hooks for Node read this. */
export const selectionWithout = (folders: string[]): Selection => ({ 'without.json': JSON.stringify(folders) });

/** Returns undefined if the tests cannot be selected or the selection is too long, so that the whole suite must run. */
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

/** Selects the tests of some files. `known` is a full run of any commit, and shows what the runners call those files. */
export function selectionOfFiles(sources: Sources, known: CheckRun): Selection | undefined {
  const { tests = [], runners = [] } = known.tests ?? {};
  const wanted = [...sources].flatMap(([path, { titles }]): TestResult[] => {
    const held = tests.filter((test) => test.file && mayHold(path, test));
    if (!held.length && !titles.length) return [];
    const file = held[0]?.file ?? (path.endsWith('_test.go') ? path.replace(/\/?[^/]*$/, '') || '.' : path);
    const names = path.endsWith('.py') ? held.map(({ name }) => name) : titles.map((title) => `${file} > ${title}`);
    return [path, ...names].map((name) => ({ name, file, status: 'passed' }));
  });
  return selectionOf(wanted, runners);
}
