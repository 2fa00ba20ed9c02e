import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Cached, type CacheKey, type EvidenceCache, KEPT_DAYS } from '../domain/evidence/cache.ts';
import { digestOf } from '../system/digest.ts';

const DAY_MS = 86_400_000;

/** Keeps each entry in a file, whose modification time is when it expires. */
export class FileCache implements EvidenceCache {
  readonly #folder: string;
  readonly #repoId: number;

  constructor(folder: string, repoId: number) {
    this.#folder = folder;
    this.#repoId = repoId;
  }

  #fileOf({ kind, inputs }: CacheKey): string {
    return join(this.#folder, `${this.#repoId}-${kind}-${digestOf(inputs)}.json`);
  }

  async #isCurrent(file: string): Promise<boolean> {
    return (await stat(file)).mtimeMs > Date.now();
  }

  async find<Kind extends keyof Cached>(key: CacheKey<Kind>): Promise<Cached[Kind] | undefined> {
    const file = this.#fileOf(key);
    try {
      return (await this.#isCurrent(file)) ? JSON.parse(await readFile(file, 'utf8')) : undefined;
    } catch {
      // A missing or damaged entry is a cache miss.
      return undefined;
    }
  }

  async save<Kind extends keyof Cached>(
    key: CacheKey<Kind>,
    content: Cached[Kind],
    days = KEPT_DAYS[key.kind],
  ): Promise<void> {
    await mkdir(join(this.#folder, 'drafts'), { recursive: true, mode: 0o700 });
    const draft = join(this.#folder, 'drafts', randomUUID());
    await writeFile(draft, JSON.stringify(content));
    await utimes(draft, new Date(), new Date(Date.now() + days * DAY_MS));
    await rename(draft, this.#fileOf(key));
  }

  /** Takes no lock: two commands at once on one repository are rare, and only repeat some work. */
  exclusively<Result>(_key: CacheKey, work: () => Promise<Result>): Promise<Result> {
    return work();
  }

  async prune(): Promise<void> {
    const names = await readdir(this.#folder).catch(() => []);
    for (const file of names.filter((name) => name.endsWith('.json')).map((name) => join(this.#folder, name)))
      if (!(await this.#isCurrent(file).catch(() => true))) await rm(file, { force: true });
  }
}
