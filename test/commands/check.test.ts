import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execaSync } from 'execa';
import { describe, test } from 'vitest';
import { pullhand } from '../support/processes.ts';
import { scratchFolder } from '../support/shared.ts';

function repositoryWith(files) {
  const cwd = scratchFolder();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), content);
  }
  execaSync('sh', ['-c', 'git init -q && git add . && git -c user.name=a -c user.email=a@b commit -qm One'], { cwd });
  return cwd;
}

const nodeProject = (...tests) => ({
  'app/package.json': JSON.stringify({ scripts: { test: 'node --test' } }),
  'app/a.test.js': ["const { test } = require('node:test');", ...tests].join('\n'),
});

describe.concurrent('pullhand check', () => {
  test('prints each part with its source, the counts and the settings that pin it', async ({ expect }) => {
    const { exitCode, stdout } = await pullhand(['check', repositoryWith(nodeProject("test('a', () => {});"))]).done;
    expect(stdout).toMatch(
      /check, from app\/package.json[\s\S]*To pin this recipe[\s\S]*1 passed, 0 failed, 0 skipped/,
    );
    expect(exitCode).toBe(0);
  });

  test.for([
    ['a test fails', "test('a', () => { throw new Error('no'); });", 1, { passed: 0, failed: 1, skipped: 0 }],
    ['no test runs', "test.skip('a', () => {});", 0, { passed: 0, failed: 0, skipped: 1 }],
  ])('exits with 1 when %s', async ([, source, exit_code, tests], { expect }) => {
    const { exitCode, stdout } = await pullhand(['check', '--json', repositoryWith(nodeProject(source))]).done;
    expect([exitCode, JSON.parse(stdout)]).toMatchObject([1, { exit_code, tests, services: [] }]);
  });

  test('rejects a check that cannot fail', async ({ expect }) => {
    const folder = repositoryWith({ Makefile: 'test:\n\tsh demo.sh\n', 'demo.sh': 'echo 2\n' });
    const { exitCode, stdout } = await pullhand(['check', folder]).done;
    expect([exitCode, stdout]).toEqual([1, expect.stringContaining('passes even when the source files are empty')]);
  });
});
