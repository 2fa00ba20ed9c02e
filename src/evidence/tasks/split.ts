// Splits a commit into its tests and its fix.
import type { FileChange } from '../../domain/git/checkpoints.ts';
import type { ObjectStore } from '../../workspace/object-store.ts';
import { type ChangedFile, readChangedFiles } from '../change/changed-files.ts';

const MAX_NAMES_LOOKED_UP = 60;
const COMMENT = /^(\/\/|\/?\*|#(?!\[)|--\s)/;

export interface Split {
  /** The parent with the commit's tests and the check's settings. */
  withTests: string;
  /** The parent with the rest of the commit. */
  withFix: string;
  tests: ChangedFile[];
  source: ChangedFile[];
}

/** Returns `tree` with each of the files as `choose` has it. `text` replaces the version's own content. */
export async function withVersions(
  store: ObjectStore,
  tree: string,
  files: ChangedFile[],
  choose: (file: ChangedFile) => { version: ChangedFile['after']; text?: string },
): Promise<string> {
  const changes = files.map(async (file): Promise<FileChange> => {
    const { version, text } = choose(file);
    const sha = text === undefined ? version?.sha : await store.writeBlob(Buffer.from(text, 'latin1'));
    return { path: file.path, mode: version?.mode ?? '100644', sha: sha ?? null };
  });
  return store.withChanges(tree, await Promise.all(changes));
}

export async function splitCommit(store: ObjectStore, parent: string, tree: string, check: string): Promise<Split> {
  const { all } = await readChangedFiles(store, { tree: parent, check }, { tree, check }, new Set());
  const judges = all.filter((file) => file.judges);
  const others = all.filter((file) => !file.judges || file.mixed);
  return {
    withTests: await withVersions(store, parent, judges, ({ after, mixed }) => ({
      version: after,
      text: mixed?.withOnlyJudges,
    })),
    withFix: await withVersions(store, parent, others, ({ after, mixed }) => ({
      version: after,
      text: mixed?.asBaseJudged,
    })),
    tests: judges.filter((file) => file.judges === 'tests' && file.after),
    source: others.filter(({ isShipped }) => isShipped),
  };
}

/** Returns a text's lines, without comments and blank ones. */
export const codeOf = (text = ''): string[] =>
  text
    .split('\n')
    .map((line) => line.trimEnd())
    .filter((line) => line && !COMMENT.test(line.trimStart()));

/** Returns the lines of code that a file gains, without their indentation. */
function addedLines({ before, after, mixed }: ChangedFile, part: 'withOnlyJudges' | 'asBaseJudged'): string[] {
  const linesOf = (text?: string): string[] => codeOf(text).map((line) => line.trimStart());
  const old = new Set(linesOf(before?.text));
  return linesOf(mixed?.[part] ?? after?.text).filter((line) => !old.has(line));
}

/** Returns the names that the fix introduces and the tests use. Nobody could guess them, so a statement must give them. */
export async function newNames(store: ObjectStore, parent: string, { tests, source }: Split): Promise<string[]> {
  const wordsIn = (lines: string[]): string[] => lines.join(' ').match(/\b[a-z_]\w{2,}/gi) ?? [];
  const tested = new Set(wordsIn(tests.flatMap((file) => addedLines(file, 'withOnlyJudges'))));
  const written = wordsIn(source.flatMap((file) => [file.path, ...addedLines(file, 'asBaseJudged')]));
  const oldPaths = new Set(wordsIn((await store.list(parent)).map(({ path }) => path)));
  const shared = [...new Set(written)].filter((word) => tested.has(word) && !oldPaths.has(word));
  const names: string[] = [];
  for (const word of shared.sort((one, other) => other.length - one.length).slice(0, MAX_NAMES_LOOKED_UP))
    if (!(await store.contains(parent, word))) names.push(word);
  return names;
}
