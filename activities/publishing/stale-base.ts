import { PullhandError } from '../../src/domain/common/errors.ts';
import type { Work } from '../../src/domain/run/run.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import { headOf } from '../../src/github/refs.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import type { Sql } from '../../src/store/database.ts';
import type { ObjectStore } from '../../src/workspace/object-store.ts';
import type { OpenRun } from '../dependencies.ts';

const withFolders = (path: string): string[] =>
  path.split('/').map((_, index, parts) => parts.slice(0, index + 1).join('/'));

async function whyOverlapping(store: ObjectStore, work: Work, head: string): Promise<string | undefined> {
  await store.ensure(work);
  await store.ensureCommit(head);
  if (!(await store.isAncestor(work.commit, head))) return 'was rewritten';
  const [ours = [], theirs = []] = await Promise.all(
    [work.tree, head].map(async (end) => (await store.changes(work.commit, end)).map(({ path }) => path)),
  );
  // A file on one side conflicts with a folder of the same name on the other.
  const theirFiles = new Set(theirs);
  const theirPlaces = new Set(theirs.flatMap(withFolders));
  const shared = ours.find((path) => theirPlaces.has(path) || withFolders(path).some((place) => theirFiles.has(place)));
  return shared && `changed ${codeSpan(shared)} too`;
}

/**
 * Throws if the base has moved in a way that `stale_base` does not allow. The work is not rebased, because the pull
 * request would then hold different files from those that were checked.
 */
export async function requireFreshBase(
  db: Sql,
  { run, settings, target, api, disk }: OpenRun,
  work: Work,
): Promise<void> {
  const head = await headOf(api, target.base);
  if (!head) throw new PullhandError('InvalidConfig', `The base branch, ${codeSpan(target.base)}, has been deleted.`);
  if (head === work.commit) return;
  const reason = settings.stale_base === 'strict' ? 'moved' : await whyOverlapping(disk.store, work, head);
  if (!reason) return;
  const report = {
    error: 'StaleBaseBranch',
    base_branch: target.base,
    observed_head: head,
    expected_parent: work.commit,
  } as const;
  await saveArtifact(db, run.id, 'failure_report', report);
  const range = `from ${work.commit.slice(0, 7)} to ${head.slice(0, 7)}`;
  throw new PullhandError(
    'StaleBaseBranch',
    `While this run was in progress, ${codeSpan(target.base)} ${reason} (${range}).`,
  );
}
