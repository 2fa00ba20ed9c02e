import { join } from 'node:path';
import type { Progress } from '../system/progress.ts';

export interface FetchOptions {
  cacheDir: string;
  progress: Progress;
}

/** Where a package that is pinned as `name=version` or `name==version` is kept. */
export const cachedFolder = (pinned: string, { cacheDir }: FetchOptions): string =>
  join(cacheDir, `${pinned.replace(/=+/, '-')}-${process.platform}-${process.arch}`);
