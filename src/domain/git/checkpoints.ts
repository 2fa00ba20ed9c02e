/** Keeps a run's unpublished work where any worker can get it. A pack needs only those saved before it. */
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

/** Where git fetches a repository from. The token is asked for only when something must be fetched. */
export interface Remote {
  repoId: number;
  url: string;
  /** The address that a workspace's git shows, and that relative submodules start from, if it is not `url`. */
  origin?: string;
  /** Missing for a repository on this machine, whose `url` is its folder. */
  token?(options: { fresh: boolean }): Promise<string>;
}
