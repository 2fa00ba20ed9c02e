// Lists the files in which a change differs from its base, and classifies each as a test, a part of the check, or code.
import {
  expandCheck,
  hasJudgingSections,
  isShellCheck,
  withJudgesOf,
  wordsOf,
} from '../../domain/evidence/check-definition.ts';
import {
  isCheckScript,
  isCheckSettings,
  isCode,
  isDocument,
  isForTests,
  isLibraryModule,
  isProse,
  isTooling,
  mayBeShipped,
} from '../../domain/evidence/file-kinds.ts';
import { isRecipeFile } from '../../domain/recipe/detection/recipe-files.ts';
import type { ObjectStore, TreeEntry } from '../../workspace/object-store.ts';
import { referrersOf } from './mentions.ts';

export const FILE_LIMITS = { bytes: 2 ** 20, read: 1000, lookedUp: 50 };

export interface Version extends TreeEntry {
  /** The content, as Latin-1 so that every byte survives. Undefined for a link, a binary file or a very large one. */
  text?: string;
}

export interface ChangedFile {
  path: string;
  before?: Version;
  after?: Version;
  /**
   * Set if the file is not code under test: `tests` for a test or a test helper, `check` for a part of the check's
   * definition.
   */
  judges?: 'tests' | 'check';
  /**
   * For a file that mixes code with tests or check settings: each side's code with the other side's tests and settings.
   */
  mixed?: { asBaseJudged: string; withOnlyJudges: string };
  /** The file may be a test helper: only tests refer to it, but it may also be the code under test. */
  mayJudge?: true;
  /** The change to this file alters code that ships to users, and not just the tests inside it. */
  isShipped: boolean;
}

export interface ChangedFiles {
  all: ChangedFile[];
  /** The check's command, with the scripts that it runs, on each side. */
  commands: { base: string; change: string };
}

interface Tree {
  tree: string;
  check: string;
}

const TOP_SCRIPTS = ['package.json', 'Makefile', 'makefile', 'GNUmakefile'];

async function withTexts(store: ObjectStore, entries: TreeEntry[]): Promise<Map<string, Version>> {
  const wanted = entries
    .filter(({ path, mode }) => mode.startsWith('100') && !isProse(path))
    .slice(0, FILE_LIMITS.read);
  const sizes = await store.sizesOf(wanted.map(({ sha }) => sha));
  const small = wanted.filter((_, at) => (sizes[at] ?? 0) <= FILE_LIMITS.bytes);
  const blobs = await store.readBlobs(small.map(({ sha }) => sha));
  const texts = new Map(
    small.map(({ path }, at) => [path, blobs[at]?.includes(0) ? undefined : blobs[at]?.toString('latin1')]),
  );
  return new Map(entries.map((entry) => [entry.path, { ...entry, text: texts.get(entry.path) }]));
}

/** Returns one side's version of each of `paths`, and its check's command with the scripts that it runs. */
async function readSide(
  store: ObjectStore,
  { tree, check }: Tree,
  paths: Set<string>,
): Promise<{ versions: Map<string, Version>; commands: string; paths: Set<string> }> {
  const entries = await store.list(tree);
  const versions = new Map<string, Version>();
  let commands = check;
  // Each script that is read may name further ones.
  let unread = entries.filter(({ path }) => paths.has(path) || TOP_SCRIPTS.includes(path));
  do {
    for (const [path, version] of await withTexts(store, unread)) versions.set(path, version);
    commands = expandCheck(check, new Map([...versions].map(([path, { text = '' }]) => [path, text])));
    const words = wordsOf(commands);
    unread = entries.filter(({ path }) => words.has(path) && isShellCheck(path) && !versions.has(path));
  } while (unread.length);
  return { versions, commands, paths: new Set(entries.map(({ path }) => path)) };
}

function mixedOf({ path, before, after }: ChangedFile, commands: string): ChangedFile['mixed'] {
  if (!hasJudgingSections(path) || before?.text === undefined || after?.text === undefined) return undefined;
  const asBaseJudged = withJudgesOf(path, after.text, before.text, commands);
  if (asBaseJudged === after.text) return undefined;
  return { asBaseJudged, withOnlyJudges: withJudgesOf(path, before.text, after.text, commands) };
}

/** Whether the change to a file goes beyond tests and check settings, and so may hold a fix. */
export function changesCode({ judges, mixed, before }: ChangedFile): boolean {
  // A test module that is added at the end of a file brings a blank line with it.
  return mixed ? mixed.asBaseJudged.trimEnd() !== before?.text?.trimEnd() : !judges;
}

export async function readChangedFiles(
  store: ObjectStore,
  base: Tree,
  change: Tree,
  testFiles: ReadonlySet<string | undefined>,
): Promise<ChangedFiles> {
  const paths = new Set((await store.changes(base.tree, change.tree)).map(({ path }) => path));
  const [old, now] = await Promise.all([readSide(store, base, paths), readSide(store, change, paths)]);
  const commands = `${old.commands}\n${now.commands}`;
  const words = wordsOf(commands);

  function judgesOf(path: string): ChangedFile['judges'] {
    if (isCheckSettings(path) || (words.has(path) && isCheckScript(path) && !testFiles.has(path))) return 'check';
    // A Python or Rust file that holds tests may still be source, with doctests in it.
    return isForTests(path) || (testFiles.has(path) && !/\.(py|rs)$/.test(path)) ? 'tests' : undefined;
  }

  const all = [...paths].map((path): ChangedFile => {
    const file = { path, before: old.versions.get(path), after: now.versions.get(path), isShipped: false };
    const judges = judgesOf(path);
    if (judges) return { ...file, judges };
    const mixed = mixedOf(file, commands);
    const inside = path.endsWith('.rs') ? 'tests' : 'check';
    const isShipped = mayBeShipped(path) && changesCode({ ...file, mixed });
    return { ...file, mixed, judges: mixed && inside, isShipped };
  });

  async function isOnlyForTests({ path, after }: ChangedFile): Promise<boolean> {
    const users = await referrersOf(store, after ? change.tree : base.tree, path);
    // A script that writes a data file anew does not make it a part of the product.
    const readers = users.filter((user) => isCode(path) || !isTooling(user));
    return readers.length > 0 && readers.every(judgesOf);
  }

  const others = all.filter(({ path, judges }) => !judges && !isDocument(path));
  const unclear = others.filter(({ path }) => !isRecipeFile(path) && !isLibraryModule(path, now.paths));
  // Look for test helpers. If only one file other than tests changed, it is the code under test.
  for (const file of others.length > 1 ? unclear.slice(0, FILE_LIMITS.lookedUp) : []) {
    if (!(await isOnlyForTests(file))) continue;
    if (!isCode(file.path) && all.some(({ isShipped }) => isShipped)) file.judges = 'tests';
    else file.mayJudge = true;
  }
  return { all, commands: { base: old.commands, change: now.commands } };
}
