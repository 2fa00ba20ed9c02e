import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { scratchFolder } from './support/shared.ts';

const FORBIDDEN = [
  ['src/domain/text/a.ts', '../../store/runs.ts'],
  ['src/domain/b.ts', 'node:fs'],
  ['workflows/a.ts', '../activities/custom-steps.ts'],
  ['workflows/stages/b.ts', '../../src/github/app.ts'],
  ['activities/a.ts', '../src/app/dispatcher.ts'],
  ['activities/b.ts', '../workflows/index.ts'],
  ['src/github/a.ts', '../store/runs.ts'],
  ['src/app/dispatch/a.ts', '../../../activities/index.ts'],
  ['src/api/a.ts', '@temporalio/worker'],
  ['src/cli/a.ts', '../../workflows/index.ts'],
];

test('the linter enforces the import table', async () => {
  const cwd = scratchFolder();
  for (const name of ['biome.json', '.gitignore']) cpSync(name, join(cwd, name));
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'));
  for (const [file, imported] of FORBIDDEN) {
    mkdirSync(dirname(join(cwd, file)), { recursive: true });
    writeFileSync(join(cwd, file), `import '${imported}';\n`);
  }
  const args = ['lint', '--only=style/noRestrictedImports', '--reporter=github', 'src', 'workflows', 'activities'];
  const { stdout } = await execa(resolve('node_modules/.bin/biome'), args, { cwd, reject: false });
  expect(FORBIDDEN.filter(([file]) => !stdout.includes(`${file},`))).toEqual([]);
});
