import { existsSync } from 'node:fs';
import { describe, expect } from 'vitest';
import { giveResult } from '../../src/local/scripted-model.ts';
import { headOf } from '../support/scenario.ts';
import { ask, built, FIX_GREETING, held, put } from '../support/script.ts';
import { posting, useStack } from '../support/stack.ts';

const { test, stack } = useStack(async () => ({ PULLHAND_ALLOWED_MODELS: 'openai-compatible/other' }));

const MAPPED = giveResult({ summary: 'One shell script.', files: [{ path: 'greet.sh', purpose: 'Greets' }] });
const LISTED = giveResult({ cases: [{ name: 'names the person', target: 'greet.sh', expectation: 'Has the name' }] });
const written = (path, content = 'sh greet.sh x | grep x\n') =>
  giveResult({ title: 'Test the greeting', summary: 'One case.', files: [{ path, content }] });
const RUN_ALL = { check: 'for file in tests/*.sh; do [ ! -e "$file" ] || sh "$file" || exit 1; done' };

const start = (s, more) => stack.api('/v1/runs', posting({ repo: s.repo.fullName, task: 'Mend it', ...more }));
const artifact = ({ artifacts }, wanted) => artifacts.find(({ kind }) => kind === wanted)?.content;

describe.concurrent('the tests pipeline', () => {
  test('hands each agent only the artifact before it, and a failure back to the engineer', async ({ given }) => {
    const code = [written('tests/a.sh', 'echo off by one; exit 1\n'), written('tests/a.sh')];
    const s = await given({ hasAllStages: true, settings: RUN_ALL, script: { crawl: MAPPED, cases: LISTED, code } });
    await s.mention('/tests --framework shunit --depth deep');
    const pull = await s.pull();

    expect(s.model.of().map(({ labels }) => labels.stage)).toEqual(['crawl', 'cases', 'code', 'code']);
    expect(s.model.prompt('cases')).toContain('One shell script.');
    for (const words of ['shunit', 'names the person', 'off by one']) expect(s.model.prompt('code')).toContain(words);
    expect(s.model.prompt('code')).not.toContain('One shell script.');
    expect(pull.body).toContain('**names the person**');
    expect(await s.changed(headOf(pull))).toEqual(['tests/a.sh']);
  });

  test('shows its diff while it still writes', async ({ given }) => {
    const last = held(written('tests/a.sh'));
    const code = [put('tests/b.sh', 'true\n'), last];
    const s = await given({ settings: RUN_ALL, script: { crawl: MAPPED, cases: LISTED, code } });
    await s.mention('/tests');
    await last.asked;
    const [{ id }] = await s.runs();
    expect((await stack.api(`/v1/runs/${id}/diff`)).body.parts[0].diff).toContain('+++ b/tests/b.sh');
    last.release();
    await s.until('passed');
  });

  test('refuses files outside the repository, and its retry pays only for what is missing', async ({ given }) => {
    let path = '../outside.sh';
    const s = await given({
      hasAllStages: true,
      settings: RUN_ALL,
      script: { crawl: MAPPED, cases: LISTED, code: () => written(path) },
    });
    await s.mention('/tests');
    expect((await s.until('failed')).error_code).toBe('SchemaValidationError');
    expect(s.repo.pulls).toEqual([]);

    path = 'tests/a.sh';
    const before = s.model.of().length;
    await s.mention('retry');
    await s.pull(1);
    expect(
      s.model
        .of()
        .map(({ labels }) => labels.stage)
        .slice(before),
    ).toEqual(['code']);
  });
});

describe.concurrent('the proof', () => {
  test.for([
    ['sh greet.sh x | grep Hello', 'on the base, the check fails'],
    ['true', 'on the base, the check passes too'],
  ])('for the test "%s" says that %s', async ([content, verdict], { given }) => {
    const s = await given({
      settings: RUN_ALL,
      script: { build: [FIX_GREETING, put('tests/a.sh', content), built()] },
    });
    await s.mention();
    expect((await s.pull()).body).toContain(verdict);
  });
});

describe.concurrent('rl mode', () => {
  test('gives a patch and the check, and writes nothing to GitHub', async ({ given }) => {
    const s = await given();
    await start(s, { mode: 'rl' });
    const run = await s.until('passed');
    expect(artifact(run, 'patch').diff).toMatch(/-echo "Go away, \$1"\n\+echo "Hello, \$1"\n$/);
    expect([run.check_result, s.writes]).toEqual(['passed', []]);
  });

  test('fails instead of asking', async ({ given }) => {
    const s = await given({ script: { build: [ask('Which greeting?')] } });
    await start(s, { mode: 'rl' });
    expect([(await s.until('failed')).error_code, s.writes]).toEqual(['EscalationInRlMode', []]);
  });
});

describe.concurrent('a spec pack', () => {
  async function withPack(given, owner, prompt, tag = 'v1') {
    const pack = await given({ owner, files: { 'prompts/build.md': prompt } });
    const commit = await pack.repo.head();
    await pack.git('update-ref', 'refs/tags/v1', commit);
    await pack.push({ 'prompts/build.md': 'Not released.' });
    const s = await given({ owner, settings: { spec: `${pack.repo.fullName}@${tag}` } });
    await s.mention();
    return { s, commit };
  }

  test('replaces the prompts that it has at its tag, and its commit is recorded', async ({ given }) => {
    const { s, commit } = await withPack(given, 'packer', '\ufeffBuild until {{check}} passes.\r\n');
    expect((await s.until('passed')).spec_commit).toBe(commit);
    expect(s.model.prompt('build')).toContain('Build until sh check.sh passes.');
  });

  test.for([
    ['a missing tag', 'Build.', 'v9', /no tag `v9`/],
    ['an unknown variable', 'Build {{colour}}.', 'v1', /prompts\/build\.md[\s\S]*colour/],
  ])('with %s fails before any model call', async ([, prompt, tag, cause], { given }) => {
    const { s } = await withPack(given, `packer-${tag}`, prompt, tag);
    await s.says(cause);
    expect([(await s.until('failed')).error_code, s.model.of()]).toEqual(['InvalidConfig', []]);
  });
});

test.concurrent('debug keeps the workspace, and says where', async ({ given }) => {
  const s = await given();
  await start(s, { debug: true });
  const run = await s.until('passed');
  expect(existsSync(artifact(run, 'workspace').path)).toBe(true);
});

test.concurrent('a repository may choose a model that the operator allows, and no other', async ({ given }) => {
  const [allowed, other] = await Promise.all(
    ['other', 'dear'].map((id) => given({ hasAllStages: true, settings: { model: `openai-compatible/${id}` } })),
  );
  await Promise.all([allowed.mention(), other.mention()]);
  await allowed.pull();
  expect(new Set(allowed.model.of().map(({ body }) => JSON.parse(body).model))).toEqual(new Set(['other']));
  expect([(await other.until('failed')).error_code, other.model.of()]).toEqual(['InvalidConfig', []]);
});
