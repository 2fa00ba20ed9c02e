import {
  changesCode,
  codeLinesOf,
  hunksOf,
  isWorthReverting,
  linesOf,
  placeOf,
  reverted,
} from '../domain/evidence/hunks.ts';
import type { FileChange } from '../domain/git/checkpoints.ts';
import { isDependencyFile } from '../domain/recipe/detection/detect.ts';
import type { ObjectStore, TreeEntry } from './object-store.ts';

const MAX_FILE_BYTES = 2 ** 20;
/** More places than these would not help a reviewer, and each costs a run of the check. */
const MAX_HUNKS = 25;
const MAX_FILES = 200;

/** One part of a change. */
export interface Revert {
  place: string;
  /** Makes the change's tree without this part. */
  tree(): Promise<string>;
}

async function textOf(store: ObjectStore, sha: string | null | undefined): Promise<string | undefined> {
  if (!sha) return '';
  if ((await store.sizeOf(sha)) > MAX_FILE_BYTES) return undefined;
  const [bytes] = await store.readBlobs([sha]);
  // As Latin-1, each byte survives, whatever the file's encoding.
  return bytes?.includes(0) ? undefined : bytes?.toString('latin1');
}

async function revertsIn(
  store: ObjectStore,
  tree: string,
  change: FileChange,
  old: TreeEntry | undefined,
): Promise<Revert[]> {
  const { path, mode, sha } = change;
  const [before, after] = await Promise.all([textOf(store, old?.sha), textOf(store, sha)]);
  if (before === undefined || after === undefined) return [];
  const code = { before: codeLinesOf(path, before), after: codeLinesOf(path, after) };
  if (!old || !sha) {
    const lines = old ? code.before : code.after;
    const restore = (): Promise<string> => store.withChanges(tree, [old ?? { path, mode, sha: null }]);
    return lines.some(Boolean) ? [{ place: placeOf(path, { start: 1, count: lines.length }), tree: restore }] : [];
  }
  const hunks = hunksOf(await store.diffBlobs(old.sha, sha)).filter((hunk) =>
    changesCode(code.before, code.after, hunk),
  );
  return hunks.map((hunk) => ({
    place: placeOf(path, hunk.after),
    async tree() {
      const content = Buffer.from(reverted(linesOf(before), linesOf(after), hunk), 'latin1');
      return store.withChanges(tree, [{ path, mode, sha: await store.writeBlob(content) }]);
    },
  }));
}

/**
 * The hunks of code in which `tree` differs from `base`, outside tests. A file that is added or removed is one.
 * Edits come first. `leftOut` counts what is past the limits, with a file that was not read as one.
 */
export async function revertsOf(
  store: ObjectStore,
  base: string,
  tree: string,
): Promise<{ reverts: Revert[]; leftOut: number }> {
  const changes = (await store.changes(base, tree)).filter(
    ({ path, mode }) => mode.startsWith('100') && isWorthReverting(path) && !isDependencyFile(path),
  );
  const old = new Map((changes.length ? await store.list(base) : []).map((entry) => [entry.path, entry]));
  const isEdit = ({ path, sha }: FileChange): boolean => sha !== null && old.has(path);
  const unread = [...changes.filter(isEdit), ...changes.filter((change) => !isEdit(change))];
  const reverts: Revert[] = [];
  for (let count = 0; count < MAX_FILES && reverts.length < MAX_HUNKS; count++) {
    const change = unread.shift();
    if (!change) break;
    const before = old.get(change.path);
    if (!before || before.mode.startsWith('100')) reverts.push(...(await revertsIn(store, tree, change, before)));
  }
  return { reverts: reverts.slice(0, MAX_HUNKS), leftOut: unread.length + Math.max(0, reverts.length - MAX_HUNKS) };
}
