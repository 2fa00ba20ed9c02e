import { createHash, randomUUID } from 'node:crypto';
import { describe } from 'vitest';
import { callTool } from '../../src/local/scripted-model.ts';
import { chromiumPath } from '../support/chromium.ts';
import { headOf } from '../support/scenario.ts';
import { ask, built, FIX_GREETING, held, judged, planned, put, refused, run, step, swap } from '../support/script.ts';
import { posting, useStack } from '../support/stack.ts';
import { PORT, processesWith, saying, VALKEY_FOLDER, valkeyService } from '../support/valkey-service.ts';

const { stack, test } = useStack(async () => ({
  PULLHAND_SANDBOX_PATHS: VALKEY_FOLDER,
  PULLHAND_CHROMIUM: await chromiumPath(),
  PULLHAND_CONTAINER_ENGINE: '/bin/false',
}));

const COUNT = run(saying('INCR n', '$STORE_PORT'));
const NEEDS_FRESH_STORE = { check: `[ "$(${saying('INCR n', '$STORE_PORT')})" = 1 ] && sh check.sh` };

/** Registers a Valkey unless told otherwise. */
async function register(fields = {}) {
  const name = `store-${randomUUID().slice(0, 8)}`;
  const settings = { ...valkeyService(`serves-${name}`), variables: { STORE_PORT: String(PORT) } };
  await stack.api('/v1/environments', posting({ name, kind: 'container', settings, ...fields }));
  const read = async () => (await stack.api(`/v1/environments/${name}`)).body;
  return {
    name,
    read,
    task: (id = 'greet') => ({ ...step(id), environment: name }),
    states: async () => (await read()).leases.sort((one, other) => one.id - other.id).map(({ state }) => state),
    processes: () => processesWith(`serves-${name}`),
  };
}

const ledgerOf = async ({ id }) => (await stack.api(`/v1/runs/${id}/actions`)).body.actions;

describe.concurrent('a task with an environment', () => {
  test('uses a real service, frees it during a question, and waits to get it back', async ({ given, expect }) => {
    const store = await register({ description: 'Counts things.' });
    const plan = [planned({ ...step('greet'), environment: 'nowhere' }), planned(store.task())];
    const build = [COUNT, COUNT, ask('Go on?'), COUNT, FIX_GREETING, built()];
    const s = await given({ hasAllStages: true, settings: NEEDS_FRESH_STORE, script: { plan, build } });
    await s.mention();
    await s.until('waiting');
    expect(s.model.prompt('plan')).toContain(`\`${store.name}\`, a service. Counts things.`);
    expect(s.model.prompt('plan')).toMatch(/Task greet names an environment that is not registered/);
    expect(s.model.prompt('build')).toContain(`port ${PORT}. Your commands have these variables for it: STORE_PORT.`);
    expect([await store.states(), store.processes()]).toEqual([['held'], 0]);

    const busy = held(FIX_GREETING);
    const other = await given({ script: { plan: planned(store.task()), build: [COUNT, busy] } });
    await Promise.all([other.mention(), busy.asked]);
    expect(other.model.toolResults('build')).toEqual(['1\n[exit code 0]']);
    await s.say('Go on.');
    await s.says(/Waiting for the environment/);
    expect(await store.states()).toEqual(['waiting', 'active']);
    await other.mention('cancel');

    const done = await s.until('passed');
    expect(s.model.toolResults('build')[3]).toMatch(/started again from its last snapshot.\n3\n/);
    expect(s.repo.pulls[0]).toMatchObject({
      body: expect.stringContaining(`on a clean copy and a fresh \`${store.name}\``),
      pull_request: { draft: false },
    });
    expect([await store.states(), store.processes()]).toEqual([Array(5).fill('released'), 0]);
    const [{ id: snapshot, lease_id: id }] = (await store.read()).snapshots;
    expect((await ledgerOf(done)).map(({ tool, effect, lease }) => [tool, effect, lease])).toEqual([
      ...Array(2).fill([
        'bash',
        'workspace_write',
        { id, environment: store.name, epoch: 1, before: null, after: null },
      ]),
      ['ask_human', 'external', null],
      ['bash', 'workspace_write', { id, environment: store.name, epoch: 2, before: snapshot, after: snapshot }],
      ['edit', 'workspace_write', null],
    ]);

    s.model.stages.build.push(COUNT, put('more', ''), built());
    await s.mention('add more', { on: s.repo.pulls[0] });
    await s.until('passed', 1);
    expect(s.model.toolResults('build')[0]).toBe('1\n[exit code 0]');
  });

  test('in a plan of several gets its own instance, and its verifier gets a fresh one', async ({ given, expect }) => {
    const store = await register();
    const serving = held();
    const scripts = {
      'build a': [COUNT, () => serving().then(() => FIX_GREETING), built()],
      'build b': [COUNT, put('b', ''), built()],
      'build c': [
        () => serving.asked.then(() => run(saying('INCR n'))),
        () => serving.release() ?? put('c', ''),
        built(),
      ],
      'verify a': [COUNT, judged('pass')],
      'verify b': [judged('pass')],
      'verify c': [judged('pass')],
    };
    const reply = ({ labels }) => {
      const next = scripts[`${labels.stage} ${labels.task}`].shift();
      return typeof next === 'function' ? next() : next;
    };
    const plan = planned(store.task('a'), store.task('b'), step('c'));
    const s = await given({
      hasAllStages: true,
      settings: NEEDS_FRESH_STORE,
      script: { plan, build: reply, verify: reply },
    });
    await s.mention();
    const done = await s.until('passed');

    const firstResult = (stage, task) =>
      s.model
        .of(stage)
        .findLast(({ labels }) => labels.task === task)
        .messages.find(({ role }) => role === 'tool').content;
    expect([firstResult('build', 'a'), firstResult('build', 'b'), firstResult('verify', 'a')]).toEqual(
      Array(3).fill('1\n[exit code 0]'),
    );
    expect(firstResult('build', 'c')).toContain('Connection refused');
    expect(s.repo.pulls[0].pull_request.draft).toBe(false);
    const leased = (await ledgerOf(done)).filter(({ lease }) => lease);
    expect(leased.map(({ conversation, attempt }) => `${conversation} ${attempt}`).sort()).toEqual([
      ...['build/a 1', 'build/b 1', 'verify/a/1 1'],
    ]);
    expect([await store.states(), store.processes()]).toEqual([Array(6).fill('released'), 0]);
  });

  test('leaves no lease when it is cancelled in a command or in the queue, or fails', async ({ given, expect }) => {
    const store = await register();
    const using = (...build) => given({ script: { plan: planned(store.task()), build } });
    const working = await using(run('sleep 100'));
    const queued = await using();
    const failing = await using(COUNT, refused(400, 'No such model'));
    for (const [index, s] of [working, queued, failing].entries()) {
      await s.mention();
      await expect.poll(store.states).toEqual(['active', 'waiting', 'waiting'].slice(0, index + 1));
    }
    const removal = await stack.api(`/v1/environments/${store.name}`, { method: 'DELETE' });
    expect(removal.status).toBe(409);
    for (const s of [queued, working]) {
      await s.mention('cancel');
      await s.until('cancelled');
    }
    await failing.until('failed');
    expect([queued.model.of('build'), failing.model.toolResults('build')]).toEqual([[], ['1\n[exit code 0]']]);
    expect([await store.states(), store.processes()]).toEqual([Array(3).fill('released'), 0]);
  });

  test('fails before it builds, and says why, if the environment has no backend', async ({ given, expect }) => {
    const store = await register({ settings: { image: 'postgres:17', port: 5432 } });
    const s = await given({ script: { plan: planned(store.task()) } });
    await s.mention();
    expect(await s.until('failed')).toMatchObject({ error_code: 'EnvironmentUnavailable' });
    await s.says(/has no backend on this worker. Its image needs Docker or Podman/);
    expect([s.model.of('build'), await store.states()]).toEqual([[], ['released']]);
  });

  test('drives a real page in Chromium, across an edit and a question', async ({ given, expect }) => {
    const chromium = await register({ kind: 'browser', settings: { width: 400, height: 300 } });
    const files = {
      'serve.js': `require('http').createServer((_, r) => r.end(require('fs').readFileSync('page.html'))).listen(8080)`,
      'page.html': `<!doctype html><input aria-label=Name id=who><h1 id=said></h1>
        <button onclick="localStorage.who = who.value; show()">Greet</button>
        <script>function show() { said.textContent = 'Go away, ' + localStorage.who } show()</script>`,
    };
    const browse = (action, more?) => callTool('browser', { action, ...more });
    const refOf = (name, { messages }) => messages.at(-1).content.match(`"${name}".*\\[ref=(\\w+)`)[1];
    const build = [
      browse('open', { url: 'file:///etc/passwd' }),
      browse('open', { url: 'http://unlisted.invalid/' }),
      browse('open', { url: 'http://localhost:8080/', serve: 'touch left-by-app; node serve.js' }),
      (request) => browse('type', { target: refOf('Name', request), text: 'Ada' }),
      (request) => browse('click', { target: refOf('Greet', request) }),
      swap('page.html', 'Go away', 'Hello'),
      ask('Is that polite enough?'),
      browse('screenshot'),
      run('curl -s localhost:8080 | grep -c Hello'),
      FIX_GREETING,
      built(),
    ];
    const s = await given({ files, script: { plan: planned(chromium.task()), build } });
    await s.mention();
    await s.until('waiting');
    expect((await chromium.read()).snapshots[0].address).toBe('http://localhost:8080/');
    await s.say('Yes.');
    const done = await s.until('passed');

    const [file, elsewhere, , , clicked, , , resumed, fetched] = s.model.toolResults('build');
    expect(file).toContain('starts with http:// or https://');
    expect(elsewhere).toContain('The sandbox refused a connection to unlisted.invalid');
    expect(clicked).toContain('heading "Go away, Ada"');
    expect(resumed).toContain('heading "Hello, Ada"');
    expect(fetched).toBe('1\n[exit code 0]');
    expect(await s.changed(headOf(s.repo.pulls[0]))).toEqual(['greet.sh', 'page.html']);

    const png = Buffer.from(
      s.model
        .of('build')
        .at(-1)
        .body.match(/data:image\/png;base64,([^"]+)/)[1],
      'base64',
    );
    expect([png.readUInt32BE(16), png.readUInt32BE(20)]).toEqual([400, 300]);
    const { content } = done.artifacts.find(({ kind }) => kind === 'screenshot');
    expect(content).toMatchObject({
      url: 'http://localhost:8080/',
      image: createHash('sha256').update(png).digest('hex'),
    });
    const click = (await ledgerOf(done))[4];
    expect(click).toMatchObject({ tool: 'browser', effect: 'environment', lease: { epoch: 1 } });
    expect(click.lease.after).toBeGreaterThan(click.lease.before);
  });
});
