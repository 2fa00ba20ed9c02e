import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { type Comparison, readableDiff } from '../domain/git/changes.ts';
import type { CheckpointStore, Remote } from '../domain/git/checkpoints.ts';
import { exclusively } from '../system/folders.ts';
import { pruneDisk } from './disk-cleanup.ts';
import { gitIn } from './git.ts';
import { Mirror } from './mirror.ts';
import { ObjectStore } from './object-store.ts';

type Diff = ReturnType<typeof readableDiff>;

const CACHED_CHARACTERS = 20_000_000;
const PRUNE_MS = 3_600_000;

/**
 * Compares a run's checkpoints on a server, which has no workspace. It shares mirrors with a worker on the same disk.
 */
export class Diffs {
  readonly #root: string;
  readonly #checkpoints: CheckpointStore;
  readonly #cache = new LRUCache<string, Diff>({
    maxSize: CACHED_CHARACTERS,
    sizeCalculation: ({ diff }) => diff.length + 200,
  });
  #prunedAt = 0;

  constructor(root: string, checkpoints: CheckpointStore) {
    this.#root = root;
    this.#checkpoints = checkpoints;
  }

  async between(runId: string, remote: Remote, { from, to }: Comparison): Promise<Diff> {
    if (from === to.tree) return readableDiff('');
    const key = `${remote.repoId}/${from}/${to.tree}`;
    const diff = this.#cache.get(key) ?? readableDiff(await this.#patch(runId, remote, { from, to }));
    this.#cache.set(key, diff);
    return diff;
  }

  async #patch(runId: string, remote: Remote, { from, to }: Omit<Comparison, 'task'>): Promise<string> {
    if (Date.now() - this.#prunedAt > PRUNE_MS) {
      this.#prunedAt = Date.now();
      await pruneDisk(this.#root);
    }
    const folder = join(this.#root, 'workspaces', `diff-${runId}`);
    const store = new ObjectStore(folder, runId, new Mirror(join(this.#root, 'mirrors'), remote), this.#checkpoints);
    // Use a separate lock name, since the store locks the folder itself.
    return exclusively(`${folder}/diff`, async () => {
      await store.ensure(to);
      await store.ensure({ commit: to.commit, tree: from });
      const args = ['-c', 'core.quotePath=false', 'diff-tree', '-p', '--find-renames', from, to.tree];
      return (await gitIn(folder)(args)).toString();
    });
  }
}
