/** Stores a run's unpublished work for any worker to load. A git pack depends only on those saved before it. */
export interface CheckpointStore {
  save(runId: string, tree: string, pack: Uint8Array): Promise<void>;
  /** Lists the run's checkpoints, oldest first. */
  list(runId: string): Promise<{ id: number; tree: string }[]>;
  pack(id: number): Promise<Uint8Array>;
}

/** One path's difference between two trees. */
export interface FileChange {
  path: string;
  /** The file's mode; for a deleted file, the one that it had. */
  mode: string;
  /** Null for a deleted file. */
  sha: string | null;
}

export const SUBMODULE_MODE = '160000';

/** Where git fetches a repository from. A token is requested only when a fetch is needed. */
export interface Remote {
  repoId: number;
  url: string;
  /** The workspace's `origin` URL, which relative submodule URLs resolve against. Defaults to `url`. */
  origin?: string;
  /** Missing for a repository on this machine, whose `url` is its folder. */
  token?(options: { fresh: boolean }): Promise<string>;
}
