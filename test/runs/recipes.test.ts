import { createServer } from 'node:http';
import { afterAll, describe } from 'vitest';
import { giveResult } from '../../src/local/scripted-model.ts';
import { headOf, STRANGER } from '../support/scenario.ts';
import { answered, built, FIX_GREETING, held, put, run, swap } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

/** A host that only `setup` may reach. */
const visits = [];
const host = createServer(({ url }, response) => response.end(String(visits.push(url)))).listen(0, '127.0.0.1');
afterAll(() => host.close());
const visit = (path) => `curl -fsS -m 5 --noproxy '' -x "$http_proxy" http://127.0.0.1:${host.address().port}/${path}`;

const { test } = useStack(async () => ({ PULLHAND_SETUP_HOSTS: `127.0.0.1:${host.address().port}` }));

const POLITE = { 'greet.sh': 'echo "Hello, $1"\n' };
const NO_SETTINGS = { '.github/pullhand.yml': '', 'check.sh': '' };
const SUITE = 'said=$(sh greet.sh world); [ "$said" = "Hello, world" ] || { echo "FAILED greeting: $said"; exit 1; }\n';
const recipe = (check, more) => giveResult({ summary: 'One script.', setup: '', check, ...more });
const artifact = (done, kind) => done.artifacts.findLast((each) => each.kind === kind)?.content;
const another = (s) => s.hub.openIssue(s.repo, STRANGER, 'Another', 'More.');

describe.concurrent('the setup agent', () => {
  test('is told why its recipe failed, sees nothing of the thread, and its recipe is reused', async ({
    given,
    expect,
  }) => {
    const script = {
      setup: [run(visit('by-setup-agent')), recipe('sh tests/none'), recipe('true'), recipe('sh tests/all')],
      build: [run('echo "# One" >> greet.sh'), built(), run('echo "# Two" >> greet.sh'), built()],
    };
    const s = await given({ files: { ...NO_SETTINGS, ...POLITE, 'tests/all': SUITE }, body: 'SECRET-WORDS', script });
    await s.mention('MORE-WORDS');
    expect((await s.pull()).body).toMatch(/setup agent.*\n\n```yaml\nsetup: ""\ncheck: sh tests\/all\n```/);
    const prompt = s.model.prompt('setup');
    expect(prompt).toMatch(/failed before any test had run[\s\S]*passes even when the source files are empty/);
    expect(prompt).not.toMatch(/WORDS/);
    expect(JSON.parse(s.model.of('setup')[0].body).tools.map((tool) => tool.function.name)).toEqual([
      'bash',
      'read',
      'edit',
      'write',
      'finish',
    ]);
    expect(visits).toContain('/by-setup-agent');

    await s.push({ 'README.md': 'Later.' });
    await s.mention('again', { on: await another(s) });
    expect([(await s.until('passed', 1)).check_result, s.model.of('setup').length]).toEqual(['passed', 4]);
  });

  test('is asked again once a file that its recipe names has changed', async ({ given, expect }) => {
    const script = { setup: recipe('sh tests/all'), plan: answered('It greets.') };
    const s = await given({ files: { ...NO_SETTINGS, 'tests/all': SUITE }, script });
    await s.mention();
    await s.until('passed');
    await s.push({ 'tests/all': `${SUITE}# More.\n` });
    await s.mention();
    await s.until('passed', 1);
    expect(s.model.of('setup')).toHaveLength(2);
  });

  test('that finds nothing is reported before the work, and not asked again', async ({ given, expect }) => {
    const plan = held(answered('It greets.'));
    const script = { setup: [{ text: 'No.' }, { text: 'No.' }, { text: 'No.' }], plan: [plan, answered('Still.')] };
    const s = await given({ files: { ...NO_SETTINGS, 'tests/all': SUITE }, script });
    await s.mention();
    await plan.asked;
    expect(s.said()[0]).toMatch(/This repository's tests cannot be run.*no test command was found/);
    plan.release();
    await s.until('passed');
    await s.mention();
    await s.until('passed', 1);
    expect(s.model.of('setup')).toHaveLength(3);
  });
});

describe.concurrent('a configured setup', () => {
  const BREAK = swap('greet.sh', 'Hello', 'Go away');
  const check = '[ "$(sh dist/greet.sh world)" = "Hello, world" ]';

  test.for([
    ['that can run twice', 'mkdir -p dist && cp greet.sh dist/'],
    ['that needs clean files', 'mkdir dist && cp greet.sh dist/'],
    [
      'whose build fails on a line that is not the last',
      'mkdir -p dist\nsed /away/q1 greet.sh && cp greet.sh dist/\ntrue',
    ],
  ])('%s builds the change for the check', async ([, setup], { given, expect }) => {
    const files = { ...POLITE, '.gitignore': 'dist/\n' };
    const s = await given({ files, settings: { setup, check, fix_rounds: 0 }, script: { build: [BREAK, built()] } });
    await s.mention();
    const done = await s.until('passed');
    expect([artifact(done, 'base_check').exitCode, done.check_result]).toEqual([0, 'failed']);
  });

  test('does not keep what it built from a file that the change deletes', async ({ given, expect }) => {
    const files = { 'src/greet.sh': POLITE['greet.sh'], 'src/other.sh': '', '.gitignore': 'dist/\n' };
    const settings = { setup: 'mkdir -p dist && cp src/*.sh dist/', check, fix_rounds: 0 };
    const s = await given({ files, settings, script: { build: [run('rm src/greet.sh'), built()] } });
    await s.mention();
    expect((await s.until('passed')).check_result).toBe('failed');
  });

  test("with a configured check drops CI's variables if it fails with them", async ({ given, expect }) => {
    const job = { 'runs-on': 'ubuntu-latest', env: { LIVE: '1' }, steps: [{ run: 'make test' }] };
    const workflow = JSON.stringify({ on: 'push', jobs: { test: job } });
    const files = { '.github/workflows/ci.yml': workflow, Makefile: 'test:\n\tsh check.sh\n' };
    const s = await given({ files, settings: { setup: 'true', check: '[ -z "$LIVE" ]' } });
    await s.mention();
    expect((await s.until('passed')).check_result).toBe('passed');
  });

  test('that needs its network is said to have run on the base only', async ({ given, expect }) => {
    const s = await given({ settings: { setup: visit('download') } });
    await s.mention();
    expect((await s.pull()).body).toContain('`setup` ran on the base only');
  });

  test('has tags, the base branch, and the variables as they were typed', async ({ given, expect }) => {
    const settings = 'setup: git describe --tags > ~/version\ncheck: sh check.sh\nenv:\n  LEVEL: 3.10\n';
    const plan = [run('cat ~/version; git diff --stat origin/main; echo $LEVEL'), answered('Seen.')];
    const s = await given({ hasAllStages: true, files: { '.github/pullhand.yml': settings }, script: { plan } });
    await s.git('tag', 'v1.2.3', 'main');
    await s.mention();
    await s.until('passed');
    expect(s.model.toolResults('plan')).toEqual(['v1.2.3\n3.10\n[exit code 0]']);
    expect(s.model.prompt('plan')).toContain('`origin/main`');
  });
});

describe.concurrent("setup's network access is withheld from", () => {
  const settings = { setup: 'sh install.sh' };
  const install = (path) => `${visit(path)} || true\n`;

  test("what an agent wrote, on Pullhand's pull request", async ({ given, expect }) => {
    const build = [
      put('install.sh', install('own-agent')),
      FIX_GREETING,
      built(),
      run('git status -s; git log -1 --format=%s; touch x'),
      built(),
    ];
    const s = await given({ files: { 'install.sh': install('own-writer') }, settings, script: { build } });
    await s.mention();
    await s.failCi(headOf(await s.pull()), 'tests', 'red');
    await s.until('passed', 1);
    expect(visits.filter((path) => path.startsWith('/own-'))).toEqual(['/own-writer']);
    expect(s.model.toolResults('build')).toEqual(['Greet politely\n[exit code 0]']);
  });

  test("what an agent wrote on a writer's pull request, whose own commits do get it", async ({ given, expect }) => {
    const build = [put('install.sh', install('their-agent')), built(), FIX_GREETING, built()];
    const s = await given({
      hasAllStages: true,
      files: { 'install.sh': '' },
      settings: { ...settings, fix_rounds: 0 },
      script: { build },
    });
    const pull = await s.openPull({ 'install.sh': install('their-writer') });
    for (const index of [0, 1]) {
      await s.mention('go on', { on: pull });
      await s.until('passed', index);
    }
    s.model.stages.plan = answered('It greets.');
    await s.mention('explain --base topic');
    await s.until('passed', 2);
    expect(visits.filter((path) => path.startsWith('/their-'))).toEqual(['/their-writer']);
  });

  test('what a fork wrote', async ({ given, expect }) => {
    const s = await given({ files: { 'install.sh': install('fork-writer') }, settings });
    const pull = await s.openPull({ 'install.sh': install('fork-stranger') }, { by: STRANGER, isFromFork: true });
    await s.mention('go on', { on: pull });
    await s.until('passed');
    expect(visits.filter((path) => path.startsWith('/fork-'))).toEqual(['/fork-writer']);
  });
});
