import { readdirSync, utimesSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { selectionOf } from '../../src/domain/evidence/selection.ts';
import { REPORT_LIMITS } from '../../src/domain/reports/limits.ts';
import { runCheck } from '../../src/evidence/runs/run-check.ts';
import { messagesOf, statusesOf, workspaceWith } from '../support/checks.ts';
import { bubblewrap } from '../support/sandboxes.ts';

const modules = resolve('node_modules');
const sandbox = await bubblewrap({ shown: [modules] });

const nodeTests = (body: string) => `const { test, describe, before } = require('node:test');\n${body}`;
const SAMPLE = nodeTests(`test('good', () => {});
describe('sums', () => { test('bad', () => { throw new Error('sum was -1'); }); });
test.skip('later', () => {});`);
const STATUSES = { 'a.test.js > good': 'passed', 'a.test.js > sums > bad': 'failed', 'a.test.js > later': 'skipped' };
const manifest = (scripts) => JSON.stringify({ name: 'sample', version: '1.0.0', scripts });
const JUNIT = '<testsuite name="s" tests="1"><testcase name="good"/></testsuite>';

test('a plain script needs one sandbox command, and leaves no files behind', async () => {
  const workspace = workspaceWith(sandbox);
  const left = () => [...readdirSync(workspace.mounts.files), ...readdirSync(workspace.mounts.tmp)];
  // In a checkout under /tmp, every command leaves the point at which the checkout's tools are mounted.
  await sandbox.run(workspace.mounts, { script: 'true', timeoutMs: 60_000, keepBytes: 100 });
  const before = left();
  expect(await workspace.check('printf "sum was $SUM"; false\necho later', { env: { SUM: '-1' } })).toEqual({
    record: { command: 'printf "sum was $SUM"; false\necho later', exitCode: 1, output: 'sum was -1' },
    tests: undefined,
    stop: { command: 'false', notRun: ['echo later'] },
  });
  expect(workspace.commands).toHaveLength(1);
  expect(left()).toEqual(before);
  expect((await workspace.check('yes | head -1')).record).toMatchObject({ exitCode: 0, output: 'y' });
});

describe('node:test', () => {
  test.for(['node --test', 'node --test --test-reporter=spec', 'NODE_OPTIONS=--no-warnings node --test'])(
    'is read when an npm script runs `%s`',
    async (script) => {
      const workspace = workspaceWith(sandbox, { 'a.test.js': SAMPLE, 'package.json': manifest({ test: script }) });
      const result = await workspace.check('npm test');
      expect(statusesOf(result)).toEqual(STATUSES);
      expect(result.tests).toMatchObject({ counts: { passed: 1, failed: 1, skipped: 1 }, isComplete: true });
      expect(messagesOf(result)).toContain('sum was -1');
      expect(result.record.output).toContain('sum was -1');
      expect(readdirSync(workspace.mounts.files).sort()).toEqual(['a.test.js', 'package.json']);
    },
  );

  test('is read from a file that is run by itself', async () => {
    const { tests } = await workspaceWith(sandbox, { 'a.test.js': SAMPLE }).check('node a.test.js');
    expect(tests).toMatchObject({ counts: { passed: 1, failed: 1, skipped: 1 }, isComplete: true });
  });

  test("tests see the recipe's own NODE_OPTIONS, and the runs that they start do not count", async () => {
    const outer = nodeTests(`test('outer', () => {
      require('assert').equal(process.env.NODE_OPTIONS, '--no-warnings');
      const { NODE_TEST_CONTEXT, ...env } = process.env;
      require('assert').equal(require('child_process').spawnSync('node', ['--test', 'inner.js'], { env }).status, 1);
    });`);
    const workspace = workspaceWith(sandbox, { 'a.test.js': outer, 'inner.js': SAMPLE });
    const result = await workspace.check('node --test', { env: { NODE_OPTIONS: '--no-warnings' } });
    expect(statusesOf(result)).toEqual({ 'a.test.js > outer': 'passed' });
  });

  test.for(['syntax error', "describe('s', () => { throw new Error('no'); });"])('%s is incomplete', async (source) => {
    const workspace = workspaceWith(sandbox, { 'a.test.js': SAMPLE, 'b.test.js': nodeTests(source) });
    expect((await workspace.check('node --test')).tests?.isComplete).toBe(false);
  });

  test.for([
    [{ test: 'node --test && echo lint' }, ['echo lint']],
    [{ test: 'npm run unit && npm run lint', unit: 'node --test', lint: 'true' }, ['npm run lint']],
    [{ test: 'npm run lint && npm run unit', unit: 'node --test', lint: 'true' }, []],
    [{ test: 'npm run lint && node --test', lint: 'true' }, []],
  ])('reports the commands in %j that did not run', async ([scripts, notRun]) => {
    const workspace = workspaceWith(sandbox, { 'a.test.js': SAMPLE, 'package.json': manifest(scripts) });
    expect((await workspace.check('npm test')).stop).toEqual({ command: 'npm test', notRun });
  });
});

test('Vitest keeps the reporters of its configuration', async () => {
  const workspace = workspaceWith(sandbox, {
    'a.test.js': SAMPLE.replace(/^.*\n/, ''),
    'vitest.config.mjs': `export default { test: { globals: true, reporters: ['junit'], outputFile: 'junit.xml' } };`,
  });
  const result = await workspace.check(`node ${modules}/vitest/vitest.mjs run`);
  expect(statusesOf(result), result.record.output).toEqual(STATUSES);
  expect(result.tests).toMatchObject({ runners: ['Vitest'], isComplete: true });
  expect(readdirSync(workspace.mounts.files)).toContain('junit.xml');
});

test.for(['node --test', `node ${modules}/vitest/vitest.mjs run --globals`])(
  '`%s` runs only the selected files',
  async (script) => {
    const source = script.includes('vitest') ? SAMPLE.replace(/^.*\n/, '') : SAMPLE;
    const workspace = workspaceWith(sandbox, {
      'a.test.js': source,
      'b.test.js': `require('fs').writeFileSync('ran', '');`,
    });
    const selection = selectionOf([{ name: 'a.test.js > good', file: 'a.test.js', status: 'passed' }], []);
    const result = await workspace.check(script, { selection });
    expect([statusesOf(result), result.tests?.isComplete]).toEqual([STATUSES, true]);
    expect(readdirSync(workspace.mounts.files)).not.toContain('ran');
  },
);

test('a long output is parsed in full, and stored clipped', async () => {
  const { record, tests } = await workspaceWith(sandbox).check('echo 1..5000; seq 5000 | sed "s/.*/ok & - test &/"');
  expect(tests).toMatchObject({ counts: { passed: 5000 }, runners: ['TAP'], isComplete: true });
  expect(record.output).toMatch(/^1\.\.5000\n.*bytes left out.*ok 5000 - test 5000$/s);
});

test('a check that is stopped is incomplete', async () => {
  const { run } = workspaceWith(sandbox);
  const stopping = new AbortController();
  const tee = (chunk) => chunk.includes('ok 1') && stopping.abort();
  const impatient = (command) => run(command.onOutput ? command : { ...command, tee, signal: stopping.signal });
  const { tests, stop } = await runCheck(impatient, { script: 'echo 1..1; echo ok 1 - a; sleep 60', env: {} });
  expect([tests?.isComplete, stop?.notRun.length]).toEqual([false, 1]);
});

describe('JUnit XML', () => {
  const files = { 'kept.txt': JUNIT };

  test.for([[[]], [['out/a b.xml']], [['./out/*.{xml,json}']], [['**/*.xml']]])(
    'is found with %j',
    async ([reports]) => {
      const workspace = workspaceWith(sandbox, files);
      const result = await workspace.check('mkdir out; cp kept.txt "out/a b.xml"', { reports });
      expect(statusesOf(result)).toEqual({ 's > good': 'passed' });
    },
  );

  test('is ignored if it existed before the check, whatever its date', async () => {
    const workspace = workspaceWith(sandbox, { 'junit.xml': JUNIT });
    utimesSync(join(workspace.mounts.files, 'junit.xml'), new Date('2100-01-01'), new Date('2100-01-01'));
    expect((await workspace.check('true', { reports: ['junit.xml'] })).tests).toBeUndefined();
  });

  test.for([
    'cp kept.txt /tmp/a.xml; mkdir out; ln -s /tmp/a.xml out/junit.xml',
    'mkdir /tmp/out; cp kept.txt /tmp/out/junit.xml; ln -s /tmp/out out',
    'mkdir out; mkfifo out/junit.xml',
    'mkdir out; head -c 50 kept.txt > out/junit.xml',
    `mkdir out; cp kept.txt out/junit.xml; truncate -s ${REPORT_LIMITS.fileBytes + 1} out/junit.xml`,
  ])('is not recognised after `%s`', async (script) => {
    for (const reports of [[], ['out/junit.xml']]) {
      const { record, tests } = await workspaceWith(sandbox, files).check(script, { reports });
      expect([record.exitCode, tests]).toEqual([0, undefined]);
    }
  });

  test('is incomplete when one of several named reports is malformed', async () => {
    const { tests } = await workspaceWith(sandbox, files).check('cp kept.txt a.xml; echo "<" > b.xml', {
      reports: ['*.xml'],
    });
    expect(tests).toMatchObject({ counts: { passed: 1 }, isComplete: false });
  });
});
