import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { packagePath } from '../src/config/paths.ts';
import { removeFolder } from '../src/system/folders.ts';
import { type Figure, medianOf, millisecondsOf } from './figure.ts';

export async function demo(): Promise<Figure[]> {
  const folder = await mkdtemp(join(tmpdir(), 'pullhand-bench-'));
  // A blank PULLHAND_MODEL counts as set, so a paid model in `.env` is not used.
  const run = (): Promise<unknown> =>
    execa('npm', ['run', '-s', 'demo'], { cwd: packagePath('.'), env: { TMPDIR: folder, PULLHAND_MODEL: ' ' } });
  try {
    await run();
    return [
      {
        name: 'A warm `npm run demo`',
        value: (await medianOf(3, () => millisecondsOf(run))) / 1000,
        unit: 's',
        atMost: 15,
      },
    ];
  } finally {
    await removeFolder(folder);
  }
}
