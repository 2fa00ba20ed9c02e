import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { scratchFolder } from './support/shared.ts';

const FORBIDDEN = [
  ['src/domain/text/a.ts', '../../store/runs.ts'],
  ['src/domain/recipe/ci/a.ts', '../../../evidence/compare.ts'],
  ['src/domain/b.ts', 'node:fs'],
  ['workflows/a.ts', '../activities/custom-steps.ts'],
  ['workflows/stages/b.ts', '../../src/github/app.ts'],
  ['activities/a.ts', '../src/app/dispatcher.ts'],
  ['activities/b.ts', '../workflows/index.ts'],
  ['src/github/a.ts', '../store/runs.ts'],
  ['src/app/dispatch/a.ts', '../../../activities/index.ts'],
  ['src/api/a.ts', '@temporalio/worker'],
  ['src/cli/a.ts', '../../workflows/index.ts'],
  ['src/system/a.ts', '../store/runs.ts'],
  ['src/sandbox/relay/a.ts', '../../store/runs.ts'],
  ['src/evidence/runs/a.ts', '../../store/runs.ts'],
  ['src/evidence/a.ts', '@temporalio/activity'],
  ['src/workspace/a.ts', '../evidence/compare.ts'],
  ['src/inspector/a.ts', '../store/runs.ts'],
  ['src/inspector/pages/a.ts', '../../environments/browser.ts'],
  ['activities/c.ts', '../src/local/stack.ts'],
  ['activities/d.ts', '../src/cli/main.ts'],
  ['bench/a.ts', '../src/cli/main.ts'],
];

const ALLOWED = [
  ['src/domain/text/a.ts', '../run/run.ts'],
  ['workflows/stages/a.ts', '../../src/domain/run/run.ts'],
  ['workflows/a.ts', '../activities/types.ts'],
  ['src/system/a.ts', '../domain/common/log.ts'],
  ['src/github/a.ts', '../system/ownership.ts'],
  ['src/inspector/pages/a.ts', '../environments/list.tsx'],
  ['src/evidence/runs/a.ts', '../../workspace/run-disk.ts'],
  ['src/roles/a.ts', '../../activities/index.ts'],
  ['src/local/a.ts', '../roles/server.ts'],
  ['src/cli/a.ts', '../local/stack.ts'],
];

/** Read from disk, so that a new folder is covered too. */
const foldersExcept = (...excepted: string[]): string[] =>
  readdirSync('src').filter((name) => !excepted.includes(name));

/** Writes a file for each import, and returns the imports that `rule` reports. */
async function refused(rule: string, imports: string[][]): Promise<string[][]> {
  const cwd = scratchFolder();
  for (const name of ['biome.json', '.gitignore']) cpSync(name, join(cwd, name));
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'));
  for (const [file, imported] of imports) {
    mkdirSync(dirname(join(cwd, file)), { recursive: true });
    writeFileSync(join(cwd, file), `import type { Other } from '${imported}';\n`);
  }
  const args = ['lint', `--only=${rule}`, '--reporter=github', '--max-diagnostics=none', '.'];
  const { stdout } = await execa(resolve('node_modules/.bin/biome'), args, { cwd, reject: false });
  return imports.filter(([file]) => stdout.includes(`${file},`));
}

test('the linter enforces the import table', async () => {
  const imports = [
    ...FORBIDDEN,
    ...foldersExcept('domain').map((name) => [`src/domain/text/to-${name}.ts`, `../../${name}/a.ts`]),
    ...foldersExcept('cli').map((name) => [`src/${name}/to-cli.ts`, '../cli/main.ts']),
    ...foldersExcept('cli', 'local').map((name) => [`src/${name}/to-local.ts`, '../local/stack.ts']),
  ];
  expect(await refused('style/noRestrictedImports', imports)).toEqual(imports);
});

test('the linter allows imports that run downward', async () => {
  expect(await refused('style/noRestrictedImports', ALLOWED)).toEqual([]);
});

test('the linter refuses a cycle, even one of types alone', async () => {
  const cycle = [
    ['src/domain/run/a.ts', './b.ts'],
    ['src/domain/run/b.ts', './a.ts'],
  ];
  expect(await refused('suspicious/noImportCycles', cycle)).toEqual(cycle);
});
