import { PullhandError } from '../../src/domain/common/errors.ts';
import type { Work } from '../../src/domain/run/run.ts';
import { createCommit, uploadTree } from '../../src/github/git-data.ts';
import type { Sql } from '../../src/store/database.ts';
import { once } from '../../src/store/idempotency.ts';
import type { OpenRun } from '../dependencies.ts';

/** Creates a commit of the work on GitHub. Repeating the request would give another SHA, so the first is stored. */
export async function ensureCommit(
  db: Sql,
  { run, api, disk: { store } }: OpenRun,
  work: Work,
  message: string,
): Promise<string> {
  const { sha } = await once(db, { runId: run.id, activity: 'createCommit', input: { work, message } }, async () => {
    await store.ensure(work);
    const tree = await uploadTree(api, {
      baseTree: await store.treeOf(work.commit),
      changes: await store.changes(work.commit, work.tree),
      readBlobs: (shas) => store.readBlobs(shas),
      remember: (name, upload) => once(db, { runId: run.id, activity: 'upload', input: name }, upload),
    });
    if (tree !== work.tree) {
      const output = `Here: ${work.tree}\nOn GitHub: ${tree}`;
      throw new PullhandError(
        'GitHubRefused',
        'The files that GitHub stored differ from the files that were checked.',
        { output },
      );
    }
    return createCommit(api, { message, tree, parents: [...new Set([work.tip, work.commit])] });
  });
  return sha;
}
