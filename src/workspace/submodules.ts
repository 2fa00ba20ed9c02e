import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { CommandRecord } from '../domain/execution/sandbox.ts';
import type { Remote } from '../domain/git/checkpoints.ts';

export interface SubmoduleOptions {
  /** The host's folder with the checked-out files and their `.git`. No command may have run in it yet. */
  files: string;
  commit: string;
  /** The bare repository on the host that holds `commit`. */
  store: { folder: string };
  /** The repository's own address, from which relative ones start. */
  url: string;
  mirrorsRoot: string;
  /** Gives access to a submodule that the host may fetch with the App's token. */
  privateRemote?(url: string): Promise<Remote | undefined>;
  /** Runs a script in the sandbox, with the network of `setup`. */
  run(script: string): Promise<CommandRecord>;
  signal: AbortSignal;
}

const UPDATE = "git -c 'url.https://github.com/.insteadOf=git@github.com:' submodule update --init --recursive";

/** Returns nothing if the commit has no submodules. */
export async function checkOutSubmodules({ files, run }: SubmoduleOptions): Promise<CommandRecord | undefined> {
  return existsSync(join(files, '.gitmodules')) ? run(UPDATE) : undefined;
}
