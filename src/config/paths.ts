import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import envPaths from 'env-paths';
import type { Env } from './env.ts';

const require = createRequire(import.meta.url);
const MANIFEST = 'pullhand/package.json';
const PACKAGE_ROOT = dirname(require.resolve(MANIFEST));

export const VERSION = (require(MANIFEST) as { version: string }).version;

/** A file that ships with Pullhand, whether it runs from its sources or from `dist/`. */
export const packagePath = (path: string): string => join(PACKAGE_ROOT, path);

export const userFolders = (): { data: string; cache: string } => envPaths('pullhand', { suffix: '' });

export const apiTokenFile = (env: Env): string =>
  join(env.text('PULLHAND_DATA_DIR') ?? userFolders().data, 'api-token');
