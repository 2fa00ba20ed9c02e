import { readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { packagePath, userFolders } from '../config/paths.ts';
import { ensureFolder } from '../system/folders.ts';
import { runToEnd } from '../system/launch.ts';
import { fingerprint } from './fingerprint.ts';

const BUNDLED_FOLDERS = ['src/inspector', 'src/client', 'src/domain'];
const BUILD_MS = 300_000;

/** Returns the folder of the inspector's files. A package ships them; a checkout builds them once for each change. */
export async function ensureInspectorBundle(): Promise<string> {
  if (extname(import.meta.url) === '.js') return packagePath('dist/inspector');
  const versions = await readFile(packagePath('package-lock.json'));
  const folder = join(userFolders().cache, 'inspector', await fingerprint(versions, BUNDLED_FOLDERS.map(packagePath)));
  await ensureFolder(folder, async (draft) => {
    // Vite runs in its own process, so that the server neither stalls nor keeps the bundler's memory.
    const vite = packagePath('node_modules/vite/bin/vite.js');
    const { exitCode, stderr } = await runToEnd(
      {
        argv: [process.execPath, vite, 'build', 'src/inspector', '--outDir', draft, '--configLoader', 'runner'],
        cwd: packagePath('.'),
        env: { PATH: process.env.PATH },
      },
      AbortSignal.timeout(BUILD_MS),
    );
    if (exitCode !== 0) throw new Error(stderr);
  });
  return folder;
}
