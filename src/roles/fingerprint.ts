import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';

/** Returns a bundle's cache key: a hash of the files in `folders` and the versions of its tools. */
export async function fingerprint(versions: string | Buffer, folders: string[]): Promise<string> {
  const hash = createHash('sha256').update(versions);
  for (const folder of folders) {
    const names = (await readdir(folder, { recursive: true })).filter((name) => extname(name)).sort();
    for (const name of names) hash.update(`\0${name}\0`).update(await readFile(join(folder, name)));
  }
  return hash.digest('hex').slice(0, 16);
}
