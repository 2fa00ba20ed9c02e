import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { packagePath } from '../src/config/paths.ts';
import { callTool } from '../src/local/scripted-model.ts';
import { removeFolder, writeWithFolders } from '../src/system/folders.ts';
import { type Figure, millisecondsOf } from './figure.ts';
import { withHarness } from './harness.ts';
import { option } from './options.ts';
import { BUILT, scriptWith, stepOf } from './script.ts';

const CHECK = 'node --test --test-concurrency=1';
const IMPORTS = "const { test } = require('node:test');\nconst assert = require('node:assert');\n";

const library = (sign: string): string =>
  [1, 2, 3].map((n) => `exports.f${n} = (n) => n ${sign} ${n};\n${'exports.filler = 0;\n'.repeat(20)}`).join('');

/** A suite of files that take a second each, one after another. */
function baseFiles(): Record<string, string> {
  const slow = `${IMPORTS}test('waits', () => new Promise((done) => setTimeout(done, 950)));\n`;
  const tests = Array.from({ length: option('BENCH_SIZE', 60) }, (_, index) => [`slow${index}.test.js`, slow]);
  return {
    '.github/pullhand.yml': `setup: ''\ncheck: ${CHECK}\n`,
    'lib.js': library('-'),
    ...Object.fromEntries(tests),
  };
}

/** Returns a change of three hunks, with a test that covers each. Each `variant` gives a different tree. */
const changeOf = (variant: number): Record<string, string> => ({
  'lib.js': library('+'),
  'lib.test.js': `${IMPORTS}const lib = require('./lib.js');
test('sums ${variant}', () => assert.deepEqual([lib.f1(0), lib.f2(0), lib.f3(0)], [1, 2, 3]));\n`,
});

async function locally(folder: string): Promise<{ suiteMs: number; figures: Figure[] }> {
  const cwd = join(folder, 'repository');
  const write = (files: Record<string, string>): Promise<unknown> =>
    Promise.all(Object.entries(files).map(([path, text]) => writeWithFolders(join(cwd, path), text)));
  const time = (command: string): Promise<number> =>
    millisecondsOf(() =>
      execa(process.execPath, ['--import', 'tsx', packagePath('src/cli/main.ts'), command, cwd], {
        env: { XDG_CACHE_HOME: join(folder, 'cache') },
      }),
    );
  await write(baseFiles());
  const commit =
    'git init -qb main && git add -A && git -c user.name=bench -c user.email=bench@example.test commit -qm Start';
  await execa(commit, { cwd, shell: true });
  const suiteMs = await millisecondsOf(() => execa(CHECK, { cwd, shell: true }));
  // The first command may have to download the sandbox's programs.
  await time('check');
  const checkMs = await time('check');
  await write(changeOf(1));
  const coldMs = await time('verify');
  await write(changeOf(2));
  const withBaseMs = await time('verify');
  const storedMs = await time('verify');
  // A change with no test and no code of its own runs the suite once, and nothing else.
  await execa('git stash -qu', { cwd, shell: true, env: { GIT_AUTHOR_NAME: 'bench', EMAIL: 'bench@example.test' } });
  await write({ 'README.md': 'Words.\n' });
  const proseMs = await time('verify');
  const share = (name: string, ms: number, atMost: number): Figure => ({
    name,
    value: ms / suiteMs,
    unit: 'times',
    atMost,
  });
  const figures = [
    { name: 'One run of the suite', value: suiteMs / 1000, unit: 's' },
    share('  `verify` on three tested hunks, nothing cached', coldMs, 2.5),
    share('  with the base cached', withBaseMs, 1.5),
    share('  with both results cached', storedMs, 0.1),
    { name: 'Overhead of `check` on top of the suite', value: (checkMs - suiteMs) / 1000, unit: 's' },
    {
      name: '  overhead of `verify` against that of `check`',
      value: (proseMs - suiteMs) / (checkMs - suiteMs),
      unit: 'times',
      atMost: 1,
    },
  ];
  return { suiteMs, figures };
}

/**
 * Times from the builder finishing to the pull request. The builder outlasts the suite, so the base's check is done by
 * then.
 */
function fromBuilderToPull(suiteMs: number): Promise<number> {
  return withHarness(async (harness) => {
    const writes = Object.entries(changeOf(1)).map(([path, content]) => callTool('write', { path, content }));
    let builtAt = 0;
    harness.script = scriptWith(async (request) => {
      const write = writes[stepOf(request)];
      if (write) return write;
      await new Promise((done) => setTimeout(done, suiteMs * 1.2));
      builtAt = performance.now();
      return BUILT;
    });
    const thread = await harness.openThread(0, baseFiles());
    await thread.say('@bot do it');
    await thread.until('passed');
    return (harness.writes.find(({ path }) => path.endsWith('/pulls'))?.at ?? Number.NaN) - builtAt;
  });
}

export async function evidence(): Promise<Figure[]> {
  const folder = await mkdtemp(join(tmpdir(), 'pullhand-bench-'));
  const { suiteMs, figures } = await locally(folder).finally(() => removeFolder(folder));
  const value = (await fromBuilderToPull(suiteMs)) / suiteMs;
  return [
    ...figures,
    {
      name: 'From the builder finishing to the pull request, against one run of the suite',
      value,
      unit: 'times',
      atMost: 1.3,
    },
  ];
}
