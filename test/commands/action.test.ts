import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { nodeSuite, repositoryWith } from '../support/changes.ts';
import { scratchFolder } from '../support/shared.ts';

const ACTION = parse(readFileSync('action.yml', 'utf8'));

/** Runs the action's own scripts as a runner would, on a pull request that is checked out one commit deep. */
async function runSteps(origin, temp, branch = 'topic') {
  const { stdout: sha } = await execa('git', ['-C', origin, 'rev-parse', 'topic']);
  const workspace = join(temp, 'work');
  const files = {
    GITHUB_OUTPUT: '',
    GITHUB_STEP_SUMMARY: '',
    GITHUB_EVENT_PATH: JSON.stringify({ pull_request: { base: { ref: 'main' }, head: { sha } } }),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(temp, name), text);
  const checkOut = `rm -rf $1; git init -q $1; cd $1; git remote add origin file://$2; git fetch -q --depth=1 origin $3; git checkout -q FETCH_HEAD`;
  await execa('bash', ['-ec', checkOut, '', workspace, origin, branch]);
  const runner = {
    ...Object.fromEntries(Object.keys(files).map((name) => [name, join(temp, name)])),
    ...{ GITHUB_WORKSPACE: workspace, RUNNER_TEMP: temp, RUNNER_OS: 'Linux', RUNNER_ENVIRONMENT: 'self-hosted' },
  };
  const filled = (text) =>
    text.replace(/\$\{\{ (?:inputs\.(\S+)|github.token) \}\}/, (_, name) => ACTION.inputs[name]?.default ?? 'token');
  const { run, env } = ACTION.runs.steps.find(({ id }) => id === 'verify');
  const inputs = Object.fromEntries(Object.entries(env).map(([name, text]) => [name, filled(text)]));
  const result = await execa('bash', ['-eo', 'pipefail', '-c', run], { env: { ...runner, ...inputs }, reject: false });
  const read = (name) => readFileSync(join(temp, name), 'utf8');
  return { ...result, summary: read('GITHUB_STEP_SUMMARY'), verdict: read('GITHUB_OUTPUT').split('\n')[1] };
}

test('the action reports by exit code, summary and annotations, and a test cannot give the runner a command', async () => {
  const repository = await repositoryWith({
    '.github/pullhand.yml': 'check: node --test\nunnoticed_timeout: off',
    'a.js': 'module.exports = 1;',
    'a.test.js': nodeSuite("test('one, 100%', () => assert(require('./a.js') === 1, 'no\\n::add-mask::x'));"),
  });
  await repository.commit({ 'a.js': 'module.exports = 2;' });
  const temp = scratchFolder();
  const broken = await runSteps(repository.folder, temp);
  expect(broken).toMatchObject({ exitCode: 1, verdict: 'failed', summary: expect.stringContaining('**Broken**') });
  const commands = broken.stdout
    .replace(/^::stop-commands::(\S+)[\s\S]*::\1::$/m, '')
    .trim()
    .split('\n');
  expect(commands).toEqual([
    expect.stringMatching(/^::error title=Pullhand::The check fails/),
    expect.stringMatching(/^::error title=Broken test,file=a.test.js,line=3,endLine=3::.*100%25.*%0A::add-mask/),
  ]);

  await repository.commit({ 'a.js': 'module.exports = 2 - 1;' });
  const mended = await runSteps(repository.folder, temp);
  expect(mended).toMatchObject({ exitCode: 0, verdict: 'passed' });
  expect([broken, mended].map(({ stderr }) => stderr.includes('on the base'))).toEqual([true, false]);
});

test("the action fails if the checkout is the pull request's base", async () => {
  const repository = await repositoryWith({ 'a.js': '1;' });
  await repository.commit({ 'a.js': '2;' });
  expect(await runSteps(repository.folder, scratchFolder(), 'main')).toMatchObject({
    exitCode: 1,
    verdict: 'unchecked',
    stdout: expect.stringContaining('pull_request_target'),
  });
});
