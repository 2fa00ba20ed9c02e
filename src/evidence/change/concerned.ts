// Finds the tests that are affected by a change to test files, test helpers or the check's definition.
import { posix } from 'node:path';
import { testsOf } from '../../domain/evidence/compare.ts';
import { mayHold } from '../../domain/evidence/declarations.ts';
import { editedTests } from '../../domain/evidence/edited-tests.ts';
import { isCode, isForTests } from '../../domain/evidence/file-kinds.ts';
import type { TestResult } from '../../domain/reports/results.ts';
import { asUtf8, type Change } from './change.ts';
import { type ChangedFile, FILE_LIMITS } from './changed-files.ts';
import { folderMentions, mentionsOf } from './mentions.ts';

type SideName = keyof Change['sides'];

const MAX_DEPTH = 3;
/** Files that a runner loads by name, so any test may depend on them without mentioning them. */
const LOADED_BY_RUNNER = /(^|\/)(conftest\.py|__init__\.py|__mocks__\/.*)$/;

/** The tests that use a file, directly or through helpers. Returns undefined if any test might. */
async function usersOf(change: Change, side: SideName, path: string, depth = 1): Promise<TestResult[] | undefined> {
  const { store } = change;
  const { tree } = change.sides[side].files;
  const tests = testsOf(change.runs[side]);
  const heldBy = (other: string): TestResult[] => tests.filter((test) => test.file && mayHold(other, test));
  if (LOADED_BY_RUNNER.test(path) || depth > MAX_DEPTH) return undefined;
  if (path.endsWith('.go')) return heldBy(path).length ? heldBy(path) : undefined;
  const snapshotOf = tests.filter(({ file }) => file && posix.basename(path) === `${posix.basename(file)}.snap`);
  if (snapshotOf.length) return snapshotOf;

  const direct = await mentionsOf(store, tree, path);
  const mentions = direct.length || isCode(path) ? direct : await folderMentions(store, tree, path);
  const users = [heldBy(path)];
  for (const other of mentions.slice(0, FILE_LIMITS.lookedUp)) {
    const held = heldBy(other);
    // Skip source that only happens to contain a test file's name, such as `utils` or `errors`.
    if (!held.length && users[0]?.length && !isForTests(other)) continue;
    const found = held.length ? held : await usersOf(change, side, other, depth + 1);
    if (!found) return undefined;
    users.push(found);
  }
  // A Python file that nothing mentions affects only its own tests: runners import only test files and their imports.
  if (path.endsWith('.py') && !mentions.length) return users.flat();
  return users.flat().length && mentions.length <= FILE_LIMITS.lookedUp ? users.flat() : undefined;
}

async function concernedBy(change: Change, side: SideName, file: ChangedFile): Promise<TestResult[] | undefined> {
  const { path, before, after, mixed } = file;
  const own = side === 'base' ? before : after;
  if (!isCode(path)) return own ? usersOf(change, side, path) : [];
  const texts = { before: asUtf8(mixed?.asBaseJudged ?? before?.text), after: asUtf8(after?.text) };
  const edited = editedTests(path, texts, { base: testsOf(change.runs.base), change: testsOf(change.runs.change) });
  if (edited.reach === 'suite') return undefined;
  const wasRead = [before, after].every((version) => !version || version.text !== undefined);
  const holdsTests = edited.holdsTests || !texts.after.trim();
  if (edited.reach === 'tests' && wasRead && (holdsTests || !LOADED_BY_RUNNER.test(path))) return edited[side];
  if (mixed) return edited[side];
  if (own) return usersOf(change, side, path);
  // A file that exists only on the other side affects no test here, unless it has no tests or users there: then the
  // runner may load it for every test.
  const other = side === 'base' ? 'change' : 'base';
  return holdsTests || (await usersOf(change, other, path)) ? [] : undefined;
}

/** Returns one side's tests that these files affect, or undefined if the whole check must run. */
export async function concernedTests(
  change: Change,
  side: SideName,
  files: ChangedFile[],
): Promise<TestResult[] | undefined> {
  const tests = testsOf(change.runs[side]);
  const canTell = tests.length > 0 && tests.every((test) => test.file || test.isListedOnlyOnFailure);
  if (!files.length) return [];
  if (!canTell || files.length > FILE_LIMITS.lookedUp || files.some(({ judges }) => judges === 'check'))
    return undefined;
  const concerned = new Set<TestResult>();
  for (const file of files) {
    const found = await concernedBy(change, side, file);
    if (!found) return undefined;
    for (const test of found) concerned.add(test);
  }
  return [...concerned];
}
