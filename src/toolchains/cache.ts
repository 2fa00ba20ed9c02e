import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readdir, rename, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { ensureFolder, removeFolder } from '../system/folders.ts';
import { RELEASE } from './versions.ts';

/** A toolchain that was used this recently is never evicted. No command or download lasts this long. */
const IN_USE_MS = 6 * 3_600_000;
const LEFTOVER = /\.(draft|removed)$/;

/** The fetched toolchains, which several processes may share. A folder's modification time is its last use. */
export class ToolchainCache {
  readonly #folder: string;
  readonly #kept: number;

  constructor(folder: string, kept: number) {
    this.#folder = join(folder, `${process.platform}-${process.arch}`);
    this.#kept = kept;
  }

  folderOf(name: string, version: string): string {
    return join(this.#folder, `${name}-${version}`);
  }

  async versionsOf(name: string): Promise<string[]> {
    const entries = (await this.#entries()).filter((entry) => entry.startsWith(`${name}-`));
    return entries.map((entry) => entry.slice(name.length + 1)).filter((version) => RELEASE.test(version));
  }

  /** Returns false if the toolchain is not in the cache. */
  markUsed(folder: string): Promise<boolean> {
    const now = new Date();
    return utimes(folder, now, now).then(
      () => true,
      () => existsSync(folder),
    );
  }

  async add(folder: string, build: (draft: string) => Promise<void>): Promise<void> {
    await ensureFolder(folder, build);
    await this.#evict();
  }

  async #entries(): Promise<string[]> {
    return existsSync(this.#folder) ? readdir(this.#folder) : [];
  }

  async #evict(): Promise<void> {
    const paths = (await this.#entries()).map((entry) => join(this.#folder, entry));
    const whole = paths.filter((path) => !LEFTOVER.test(path));
    const dated = await Promise.all(whole.map(async (path) => ({ path, usedAt: await lastUse(path) })));
    const surplus = dated.sort((one, other) => other.usedAt - one.usedAt).slice(this.#kept);
    for (const path of [...surplus.map((entry) => entry.path), ...paths.filter((each) => LEFTOVER.test(each))]) {
      if (Date.now() - (await lastUse(path)) > IN_USE_MS) await this.#remove(path);
    }
  }

  /** Moves the folder away first, so that no other process sees a partly deleted toolchain. */
  async #remove(path: string): Promise<void> {
    const removed = join(this.#folder, `${randomUUID()}.removed`);
    // Another process may be removing the same folder, and the next eviction removes any leftovers.
    await rename(path, removed)
      .then(() => removeFolder(removed))
      .catch(() => {});
  }
}

const lastUse = (path: string): Promise<number> =>
  stat(path).then(
    ({ mtimeMs }) => mtimeMs,
    () => 0,
  );
