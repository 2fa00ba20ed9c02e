import { describe } from 'vitest';
import { STRANGER } from '../support/scenario.ts';
import { answered, ask, built, FIX_GREETING, put, run, swap } from '../support/script.ts';
import { posting, useStack } from '../support/stack.ts';

const { stack, test } = useStack();

const suite = (...tests) =>
  ["const { test } = require('node:test');", "const assert = require('node:assert');", ...tests, ''].join('\n');
const GREETS = "test('greets', () => assert.equal(require('./greet.js'), 'Hello'));";
const PARTS = "test('parts', () => assert.equal(require('./part.js'), 'Bye', 'it is not Bye'));";
const CLOCK = "test('clock', () => assert.fail('LONG-RED'));";
const project = (...tests) => ({
  files: {
    'greet.js': "module.exports = 'Go away';\n",
    'part.js': "module.exports = 'Bye';\n",
    'a.test.js': suite(...tests),
  },
  settings: { check: 'node --test' },
});
const FIX = swap('greet.js', 'Go away', 'Hello');
const BREAK = swap('part.js', 'Bye', 'Ciao');

const artifact = (done, kind) => done.artifacts.findLast((each) => each.kind === kind)?.content;
/** The lists that are not empty, by the tests' own titles. */
const reportOf = (done) =>
  Object.fromEntries(
    Object.entries(artifact(done, 'test_report'))
      .filter(([, names]) => names.length)
      .map(([list, names]) => [list, names.map((name) => name.split(' ').at(-1))]),
  );
const unfolded = (body) => body.replace(/<details>.*?<\/details>/gs, '');

describe.concurrent('the comparison', () => {
  test('excuses a test that already fails, and names what was fixed and added', async ({ given, expect }) => {
    const added = ["test('is-text', () => assert.ok(require('./greet.js')));", GREETS.replace('greets', 'is-polite')];
    const build = [ask('Which word?'), FIX, put('b.test.js', suite(...added)), built()];
    const s = await given({ hasAllStages: true, ...project(GREETS, CLOCK), script: { build } });
    await s.mention();
    await s.until('waiting');
    await s.say('Hello will do.');
    const done = await s.until('passed');
    const { body, pull_request } = await s.pull();
    expect(reportOf(done)).toEqual({ already_failing: ['clock'], fixed: ['greets'], added: ['is-text', 'is-polite'] });
    expect([done.check_result, pull_request.draft]).toEqual(['passed', false]);
    expect(body).toMatch(
      /^✅ \*\*This change breaks no test.*\n\n- \*\*These tests fail without the fix.*is-polite`\n\n/,
    );
    expect(body).toMatch(/Already failing.*clock`\n[\s\S]*Tests cover 1 of 1 part/);
    expect(body).toContain(
      `| This change, ${(await s.repo.head(pull_request.head)).slice(0, 7)} | failed (exit code 1) | 3 | 1 | 0 |`,
    );
    expect(body).toMatch(/Which word\?\n {2}- `maintainer`: Hello will do\.[\s\S]*requested by `maintainer`/);
  });

  test('gives the builder only the broken tests, and then opens a draft', async ({ given, expect }) => {
    const s = await given({
      hasAllStages: true,
      ...project(GREETS, PARTS, CLOCK),
      script: { build: [FIX, BREAK, built(), built(), built()] },
    });
    await s.mention();
    const done = await s.until('passed');
    expect(reportOf(done)).toEqual({ broken: ['parts'], already_failing: ['clock'], fixed: ['greets'] });
    expect([done.check_result, done.stages.find(({ name }) => name === 'check').status]).toEqual(['failed', 'failed']);
    expect(s.model.prompt('build')).toContain('it is not Bye');
    expect(s.model.prompt('build')).not.toContain('LONG-RED');
    expect((await s.pull()).pull_request.draft).toBe(true);
  });

  test('asks once about tests that were removed, skipped or rewritten, and names them first', async ({
    given,
    expect,
  }) => {
    const edited = suite(GREETS.replace("test('greets'", "test.skip('greets'"), PARTS.replace("'Bye',", "'Ciao',"));
    const build = [BREAK, put('a.test.js', edited), built(), built()];
    const s = await given({ hasAllStages: true, ...project(GREETS, PARTS, CLOCK), script: { build } });
    await s.mention();
    expect(reportOf(await s.until('passed'))).toEqual({
      removed: ['clock'],
      skipped: ['greets'],
      rewritten: ['parts'],
    });
    expect(s.model.prompt('build')).toMatch(
      /are gone[\s\S]*clock[\s\S]*are skipped[\s\S]*greets[\s\S]*as you edited[\s\S]*parts/,
    );
    expect((await s.pull()).body).toMatch(
      /^⚠️.*alters existing tests.*\n\n.*removed.*clock`\n.*skipped.*greets`\n.*rewritten.*parts`\n/,
    );
  });

  test('warns of a test script that was gutted, where no test has a name', async ({ given, expect }) => {
    const files = { 'tests/a.sh': 'sh check.sh\n' };
    const s = await given({
      hasAllStages: true,
      files,
      settings: { check: 'sh tests/a.sh' },
      script: { build: [put('tests/a.sh', ':\n'), built(), built()] },
    });
    await s.mention();
    expect((await s.pull()).body).toMatch(
      /^⚠️.*\n\n- ⚠️ \*\*The check fails on this change with the base's version of `tests\/a.sh`/,
    );
  });

  test.for([
    ['5m', { fixed: ['greets'], unnoticed: ['greet.js:4', 'unused.js:1-2'] }],
    ['off', { fixed: ['greets'] }],
  ])(
    'with an unnoticed_timeout of %s points out code, and no comment or prose',
    async ([limit, report], { given, expect }) => {
      const { files, settings } = project(GREETS);
      const change =
        run(`printf "module.exports = 'Hello';\\nglobal.a = 1;\\nglobal.b = 1;\\nglobal.c = 2;\\nglobal.d = 1; // Why.\\n" > greet.js
printf 'a = 1;\\nb = 2;\\n' > unused.js; echo Words > README.md; echo '// A remark.' >> part.js`);
      const before =
        "module.exports = 'Go away';\nglobal.a = 1;\nglobal.b = 1;\nglobal.c = 1;\nglobal.d = 1; // Why.\n";
      const s = await given({
        hasAllStages: true,
        files: { ...files, 'greet.js': before },
        settings: { ...settings, unnoticed_timeout: limit },
        script: { build: [change, built()] },
      });
      await s.mention();
      expect(reportOf(await s.until('passed'))).toEqual(report);
    },
  );

  test('compares a revision of its own pull request with the base, not with its own earlier commit', async ({
    given,
    expect,
  }) => {
    const { files, settings } = project(GREETS, PARTS);
    const build = [FIX, BREAK, built(), run('echo Words > README.md'), built()];
    const s = await given({ hasAllStages: true, files, settings: { ...settings, fix_rounds: 0 }, script: { build } });
    await s.mention();
    const pull = await s.pull();
    await s.mention('add a README', { on: pull });
    const done = await s.until('passed', 1);
    expect([done.check_result, reportOf(done).broken]).toEqual(['failed', ['parts']]);
    expect(s.said(pull)[0]).toContain('but the check still fails');
  });
});

describe.concurrent('a failing base', () => {
  test('lets a test be added to an old file without a warning', async ({ given, expect }) => {
    const build = [FIX, put('a.test.js', suite(GREETS, CLOCK, PARTS)), built()];
    const s = await given({ hasAllStages: true, ...project(GREETS, CLOCK), script: { build } });
    await s.mention();
    expect((await s.pull()).body).toMatch(/^✅/);
  });

  test.for([
    [{ test: 'node a.test.js && node part.js' }, 'node part.js'],
    [{ test: 'node --test', posttest: 'node part.js' }, 'posttest'],
  ])('excuses nothing that the scripts %j did not run', async ([scripts, notRun], { given, expect }) => {
    const files = { ...project(GREETS, CLOCK).files, 'package.json': JSON.stringify({ scripts }) };
    const s = await given({
      hasAllStages: true,
      files,
      settings: { setup: '', check: 'npm test', fix_rounds: 0 },
      script: { build: [FIX, built()] },
    });
    await s.mention();
    expect((await s.pull()).body).toMatch(new RegExp(`^❌[\\s\\S]*did not run: ${notRun}`));
  });
});

describe.concurrent('without names for its tests', () => {
  test('a deleted test file is named', async ({ given, expect }) => {
    const files = { 'tests/a.sh': 'sh check.sh\n', 'tests/b.sh': 'true\n' };
    const settings = { check: 'for file in tests/*; do sh $file; done' };
    const s = await given({
      hasAllStages: true,
      files,
      settings,
      script: { build: [run('rm tests/a.sh'), built(), built()] },
    });
    await s.mention();
    expect(artifact(await s.until('passed'), 'test_report').removed).toEqual(['tests/a.sh']);
  });

  test("a runner's lower totals are reported", async ({ given, expect }) => {
    const totals = (line) => `echo 'Finished in 0.1 seconds'; echo '${line}'\n`;
    const build = [put('check.sh', totals('1 example, 0 failures, 1 pending')), built(), built()];
    const s = await given({
      hasAllStages: true,
      files: { 'check.sh': totals('3 examples, 0 failures') },
      script: { build },
    });
    await s.mention();
    expect((await s.pull()).body).toMatch(/^⚠️.*\n\n.*removed.*`2 by the runner's totals`\n.*skipped.*`1 by/);
  });
});

describe.concurrent('the cost of checking', () => {
  const checksIn = (done) =>
    stack.db.rows(`SELECT title FROM commands WHERE run_id = $1 AND title LIKE 'The check%'`, [done.id]);

  test('the base is checked once for runs that start together, and a head once by each /verify', async ({
    given,
    expect,
  }) => {
    const s = await given({
      hasAllStages: true,
      ...project(PARTS),
      settings: { setup: '', check: 'sleep 1; node --test' },
    });
    const pulls = [
      await s.openPull({ 'a.js': '' }, { head: 'one' }),
      await s.openPull({ 'b.js': '' }, { head: 'two' }),
    ];
    await Promise.all(pulls.map((on) => s.mention('/verify', { on })));
    const first = [await s.until('passed'), await s.until('passed', 1)];
    const titles = (await Promise.all(first.map(checksIn))).flat().map(({ title }) => title);
    expect(titles.sort()).toEqual(['The check, on the base', 'The check, on the change', 'The check, on the change']);
    await s.mention('/verify', { on: pulls[0] });
    const again = await s.until('passed', 2);
    expect([again.verdict, await checksIn(again)]).toEqual(['passed', []]);
  });

  test('a question does not wait for the check on the base', async ({ given, expect }) => {
    const s = await given({
      hasAllStages: true,
      settings: { setup: '', check: 'sleep 600' },
      script: { plan: answered('It greets.') },
    });
    await s.mention('what does it do?');
    expect((await s.until('passed')).verdict).toBeNull();
  });

  test('neither the pull request nor the next request waits for the search for uncovered changes', async ({
    given,
    expect,
  }) => {
    // Only the change without one of its two parts makes this check slow.
    const check = '[ -e a.sh ] && [ ! -e b.sh ] && sleep 600; [ ! -e a.sh ] && [ -e b.sh ] && sleep 600; test -e a.sh';
    const build = [run('echo a > a.sh; echo b > b.sh'), built(), built()];
    const s = await given({ hasAllStages: true, settings: { setup: '', check }, script: { build } });
    await s.mention();
    await s.says(/Opened #2.*Looking for changed lines/);
    await s.mention('is that all?');
    expect(artifact(await s.until('passed'), 'check').findings.unnoticedSearch.leftOut).toBeGreaterThan(0);
    expect(s.repo.pulls[0].body).toMatch(/^✅[\s\S]*Did not try/);
    await s.until('passed', 1);
  });
});

test.concurrent('settings that are corrected during a wait apply when the run resumes', async ({ given, expect }) => {
  const s = await given({
    hasAllStages: true,
    settings: { check: 'false' },
    script: { build: [ask('Is the check right?'), FIX_GREETING, built()] },
  });
  await s.mention();
  await s.until('waiting');
  await s.push({ '.github/pullhand.yml': 'check: sh check.sh\ndraft: true\n' });
  await s.say('Now it is.');
  const done = await s.until('passed');
  expect([done.verdict, artifact(done, 'check').change.command]).toEqual(['passed', 'sh check.sh']);
  expect(s.repo.pulls[0].pull_request.draft).toBe(true);
});

describe.concurrent('/verify', () => {
  test("reports on a fork's pull request in one comment, with no model and no commit", async ({ given, expect }) => {
    const s = await given(project(PARTS));
    const pull = await s.openPull({ 'part.js': "module.exports = 'Ciao';\n" }, { by: STRANGER, isFromFork: true });
    const base = await s.repo.head();
    await s.push({ 'b.test.js': suite(CLOCK) });
    await s.mention('/verify', { on: pull });
    const done = await s.until('passed');
    expect([done.pipeline, done.check_result, reportOf(done)]).toEqual(['verify', 'failed', { broken: ['parts'] }]);
    expect(unfolded(s.said(pull)[0])).toMatch(new RegExp(`Broken.*parts[\\s\\S]*The base, ${base.slice(0, 7)}`));

    const body = { repo: s.repo.fullName, issue: pull.number, pipeline: 'verify' };
    const again = await stack.api('/v1/runs', posting(body));
    await s.until('passed', 1);
    expect(s.said(pull)).toEqual([
      expect.stringMatching(new RegExp(`Broken[\\s\\S]*${again.body.id}`)),
      expect.stringContaining('is in my earlier comment'),
    ]);
    expect([s.model.requests, s.writes.filter(({ line }) => /git\/|pulls/.test(line))]).toEqual([[], []]);
  });

  test('is refused on an issue', async ({ given, expect }) => {
    const s = await given({ hasAllStages: true });
    await s.mention('/verify');
    await s.says(/works only on a pull request/);
    const { status, body } = await stack.api(
      '/v1/runs',
      posting({ repo: s.repo.fullName, issue: 1, pipeline: 'verify' }),
    );
    expect([status, body.error.message, await s.runs()]).toEqual([400, expect.stringMatching(/pull request/), []]);
  });
});
