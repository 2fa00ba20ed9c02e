import { readFileSync } from 'node:fs';
import { describe } from 'vitest';
import { parse } from 'yaml';
import { rememberRepo } from '../../src/store/repositories.ts';
import { pullhand } from '../support/processes.ts';
import { ask, built, FIX_GREETING, obeyCheck, planned, put, refused, Script, step } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

// The model of this stack has no known price.
const { test, stack } = useStack(async () => ({ PULLHAND_MODEL_PRICE: '' }));
const start = (args, more = {}) => pullhand(args, { ...stack.settings, PULLHAND_URL: stack.origin, ...more });
const cli = (...args) => start(args).done;

describe.concurrent('the client commands', () => {
  test('start, watch, show, answer, approve and list a run, and delete what it learned', async ({ given, expect }) => {
    const s = await given({
      settings: { plan_approval: true },
      script: {
        plan: [ask('Which \x1b[31mword?'), planned(step('greet'))],
        build: [FIX_GREETING, built({ notes: ['A note.'] })],
      },
    });
    const { stdout: id } = await cli('run', 'Be polite', '--repo', s.repo.fullName);
    const watcher = start(['watch', id]);
    await watcher.prints(/Which word\?/);
    expect((await cli('show', id)).stdout).toMatch(
      new RegExp(`Status waiting[\\s\\S]*Which word\\?[\\s\\S]*pullhand reply ${id}`),
    );
    await cli('reply', id, 'Hello.');
    await watcher.prints(/pullhand approve/);
    await cli('approve', id);
    const { exitCode, stdout } = await watcher.done;
    expect([exitCode, stdout.includes('\x1b')]).toEqual([0, false]);
    expect(stdout).toMatch(/edit greet\.sh[\s\S]*on the change: passed[\s\S]*Cost unknown[\s\S]*\/pull\/3$/);

    expect((await cli('runs', '--repo', s.repo.fullName)).stdout).toMatch(
      new RegExp(`^ID +THREAD.*\\n${id} +\\S+#2 +passed`),
    );
    const { memories } = JSON.parse(
      (await cli('memory', 'list', '--repo', s.repo.fullName, '--search', 'notes', '--json')).stdout,
    );
    expect((await cli('memory', 'delete', String(memories[0].id))).exitCode).toBe(0);
    expect((await cli('memory', '--repo', s.repo.fullName)).stdout).toMatch(/^ID +KIND +TEXT\n\d+ +answer[^\n]*$/);
  });

  test('cancel and replay a run, and a watch of one that did not pass exits with 1', async ({ given, expect }) => {
    const s = await given({ script: { plan: ask('Sure?') } });
    await s.mention();
    const { id } = await s.until('waiting');
    await cli('cancel', id);
    const { exitCode, stdout } = await cli('watch', id, '--json');
    expect([exitCode, JSON.parse(stdout.split('\n').at(-1)).status]).toEqual([1, 'cancelled']);
    expect((await cli('replay', id)).stdout).toBe((await s.until('waiting', 1)).id);
    expect(JSON.parse((await cli('dead-letters', '--json')).stdout)).toEqual({ deliveries: [], runs: [] });
  });

  test("a prefix of a run's id is enough, and an ambiguous prefix lists the matches", async ({ given, expect }) => {
    const s = await given();
    const ids = ['abcdef01-2000-4000-8000-000000000000', 'abcdef01-3000-4000-8000-000000000000'];
    await rememberRepo(stack.db, s.repo);
    await stack.db.rows(
      `INSERT INTO runs (id, trigger_key, repo_id, pipeline, status, requester, request, ended_at)
       SELECT id, id, $2, 'implement', 'cancelled', 'a', '{"thread": {"title": "T"}, "options": {}}', now()
       FROM unnest($1::uuid[]) AS id`,
      [ids, s.repo.id],
    );
    const [one, several, none] = await Promise.all([
      cli('show', 'ABCDEF01-3', '--json'),
      cli('cancel', 'abcdef'),
      cli('watch', 'abcdef02'),
    ]);
    expect(JSON.parse(one.stdout).id).toBe(ids[1]);
    expect([several.exitCode, none.exitCode]).toEqual([1, 1]);
    expect(several.stderr).toMatch(new RegExp(`2 runs have an id[\\s\\S]*${ids[1]}.*\\n${ids[0]}`));
    expect(none.stderr).toContain("No run's id starts with abcdef02");
  });

  test('a failing check is shown as failing, and affects the exit code only with --require-check', async ({
    given,
    expect,
  }) => {
    const s = await given({ settings: { fix_rounds: 0 }, script: { build: [put('other', 'x'), built()] } });
    await s.mention();
    const { id } = await s.until('passed');
    const [watched, required] = await Promise.all([cli('watch', id), cli('watch', id, '--require-check', '--json')]);
    expect([watched.exitCode, required.exitCode]).toEqual([0, 1]);
    expect(watched.stdout).toMatch(/on the change: failed[\s\S]*Status check failed[\s\S]*Stages .*check failed/);
    expect(required.stderr).toContain('the check failed');
    expect(JSON.parse(required.stdout.split('\n').at(-1)).status).toBe('passed');
    expect((await cli('runs', '--repo', s.repo.fullName)).stdout).toMatch(/#1 +check failed/);
  });

  test('register, edit, show and remove an environment', async ({ expect }) => {
    const environments = (line) => cli('environments', ...line.split(' '));
    await environments('add db --kind container --image postgres:17 --port 5432 --variable URL=a=b');
    await environments('edit db --capacity 3 --image= --command serve');
    const [shown, wrong] = await Promise.all([environments('show db --json'), environments('edit db --width 300')]);
    const { capacity, settings } = JSON.parse(shown.stdout);
    expect([capacity, settings]).toEqual([3, { command: 'serve', port: 5432, variables: { URL: 'a=b' } }]);
    expect([wrong.exitCode, wrong.stderr]).toEqual([
      1,
      expect.stringContaining('width: This is not valid for a container'),
    ]);
    await environments('remove db');
    expect((await stack.api('/v1/environments')).body.environments).toEqual([]);
  });

  test('a dollar cap on a model with no price is refused, not ignored', async ({ given, expect }) => {
    const s = await given({ hasAllStages: true });
    const { exitCode, stdout } = await cli(
      'run',
      '--repo',
      s.repo.fullName,
      '--issue',
      '1',
      '--budget',
      '$1',
      '--watch',
    );
    expect([exitCode, stdout, s.model.requests]).toEqual([
      1,
      expect.stringMatching(/InvalidConfig: .*PULLHAND_MODEL_PRICE/),
      [],
    ]);
  });

  test.for([
    [['show', 'nonsense'], {}, 1, /^pullhand: NotFound/],
    [['runs'], { PULLHAND_API_TOKEN: 'wrong' }, 1, /^pullhand: Unauthorized.*PULLHAND_API_TOKEN/],
    [['runs'], { PULLHAND_URL: 'server' }, 1, /^pullhand: PULLHAND_URL is wrong/],
    [['runs', '--status', 'done'], {}, 2, /Allowed choices/],
    [['run'], {}, 2, /--repo/],
  ])('%j fails on standard error, case %#', async ([args, settings, exitCode, message], { expect }) => {
    expect(await start(args, settings).done).toMatchObject({
      exitCode,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  });
});

test('doctor passes what works, and says how to fix each thing that does not', async ({ expect }) => {
  const { default_permissions, default_events } = parse(readFileSync('app.yml', 'utf8'));
  async function examine(permissions, reply, settings) {
    Object.assign(stack.github.apps.access, { permissions, events: default_events });
    stack.scenarios.set('pullhand/doctor', { model: new Script({ doctor: reply }) });
    const signIn = { GITHUB_CLIENT_ID: 'an-id', GITHUB_CLIENT_SECRET: 'a-secret' };
    const { exitCode, stdout } = await start(['doctor', '--json'], { ...signIn, ...settings }).done;
    return [
      exitCode,
      JSON.parse(stdout)
        .checks.filter(({ status }) => status !== 'ok')
        .map(({ name, status, message }) => `${name} ${status}: ${message}`),
    ];
  }
  const known = { PULLHAND_MODEL_CONTEXT: '64000', PULLHAND_MODEL_PRICE: '0,0' };
  expect(await examine(default_permissions, obeyCheck, known)).toEqual([0, []]);
  const withFallback = { ...known, PULLHAND_MODEL_FALLBACK: 'openai-compatible/spare' };
  expect(await examine(default_permissions, obeyCheck, withFallback)).toEqual([
    0,
    [expect.stringMatching(/^Fallback warning.*PULLHAND_MODEL_FALLBACK_CONTEXT.*PULLHAND_MODEL_FALLBACK_PRICE/)],
  ]);
  expect(await examine(default_permissions, { text: '<tool_call>read word.txt</tool_call>' }, {})).toEqual([
    1,
    [expect.stringMatching(/^Model failed.*as text.*--jinja.*window is unknown/)],
  ]);
  expect(
    await examine({ ...default_permissions, contents: 'read' }, () => refused(401, 'No'), {
      VALKEY_URL: stack.settings.VALKEY_URL.replace(/:\w+@/, ':x@'),
      PULLHAND_SETUP_HOSTS: 'a b',
    }),
  ).toEqual([
    1,
    [
      /^Valkey failed.*VALKEY_URL/,
      /^GitHub App failed.*contents: write.*Permissions & events/,
      /^Settings failed.*PULLHAND_SETUP_HOSTS/,
      /^Model failed.*PULLHAND_MODEL_KEY/,
    ].map((pattern) => expect.stringMatching(pattern)),
  ]);
});
