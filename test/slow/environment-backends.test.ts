import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Hono } from 'hono';
import { afterAll, describe, expect, test } from 'vitest';
import { EnvironmentManager } from '../../activities/environments/manager.ts';
import { SILENT } from '../../src/domain/common/log.ts';
import { listen } from '../../src/system/listen.ts';
import { chromiumPath } from '../support/chromium.ts';
import { from, useLeasing } from '../support/leasing.ts';
import { bubblewrap, NO_HOSTS, newMounts, runIn } from '../support/sandboxes.ts';
import { eventually, scratchFolder } from '../support/shared.ts';
import { PORT, processesWith, saying, VALKEY_FOLDER, valkeyService } from '../support/valkey-service.ts';

const { db, register, inUse, age } = await useLeasing();
const chromium = await chromiumPath();
const sandbox = await bubblewrap({ shown: [VALKEY_FOLDER], chromium });
const { signal } = new AbortController();
const startOptions = { hosts: NO_HOSTS, signal };

const managers = [];
afterAll(() => Promise.all(managers.map((manager) => manager.close())));

/** Creates one worker's environment manager. */
function newManager(more = {}) {
  const folder = scratchFolder();
  const backends = { sandbox, chromium, findEngine: async () => undefined, ...more };
  const manager = new EnvironmentManager({ db, folder, backends }, SILENT);
  managers.push(manager);
  return Object.assign(manager, { folder, instances: () => readdirSync(folder).length });
}

describe('a service', () => {
  const say = (manager, request, line) =>
    manager.use(request, startOptions, async ({ network, notices }) =>
      [(await runIn(sandbox, saying(line), { network })).output, ...notices.splice(0)].join(' '),
    );

  test("is reachable only from its task's sandbox, and keeps its data while held with no process running", async () => {
    const mark = scratchFolder();
    const manager = newManager();
    const request = await register('container', valkeyService(mark));
    const other = from(request, 'b');
    await manager.acquire(request, startOptions);
    expect([await say(manager, request, 'INCR n'), await say(manager, request, 'INCR n')]).toEqual(['1', '2']);
    expect((await runIn(sandbox, saying('INCR n'))).output).toContain('refused');
    expect(await manager.acquire(other, startOptions)).toBeUndefined();
    expect([manager.instances(), processesWith(mark) > 0]).toEqual([1, true]);

    await manager.hold(request, signal);
    expect([await inUse(request), manager.instances(), processesWith(mark)]).toEqual([0, 0, 0]);
    await expect(say(manager, request, 'INCR n')).rejects.toThrow('no longer leased to this attempt');
    await manager.acquire(other, startOptions);
    expect(await say(manager, other, 'INCR n')).toBe('1');
    expect(await manager.acquire({ ...request, round: 1 }, startOptions)).toBeUndefined();
    await manager.release(other);

    expect(await manager.acquire({ ...request, round: 1 }, startOptions)).toMatchObject({ epoch: 2 });
    expect(await say(manager, request, 'INCR n')).toBe('3 The environment was started again from its last snapshot.');
    await manager.release(request);
    expect([await inUse(request), manager.instances(), processesWith(mark)]).toEqual([0, 0, 0]);
  });

  test('moves with its task between workers, and stops when another worker ends the lease', async () => {
    const one = newManager();
    const two = newManager();
    const request = await register('container', valkeyService());
    await one.acquire(request, startOptions);
    expect(await say(one, request, 'INCR n')).toBe('1');
    expect(await say(two, request, 'INCR n')).toMatch(/^2 /);
    expect([one.instances(), two.instances()]).toEqual([0, 1]);
    await one.hold(request, signal);
    await two.acquire({ ...request, round: 1 }, startOptions);
    await two.close();
    expect(await say(one, request, 'INCR n')).toMatch(/^3 /);
    await two.release(request);
    await eventually('the service to stop', () => one.instances() === 0, 10);
  });

  test('throws away the result of a call whose attempt was superseded meanwhile', async () => {
    const one = newManager();
    const two = newManager();
    const request = await register('container', valkeyService());
    await one.acquire(request, startOptions);
    await expect(
      one.use(request, startOptions, () => two.acquire(from(request, 'a', 2), startOptions)),
    ).rejects.toThrow('stopped during a call');
    await expect(say(one, request, 'INCR n')).rejects.toThrow('no longer leased to this attempt');
    await eventually("the first attempt's service to stop", () => one.instances() === 0, 10);
  });

  test('is started again after it crashed, or its lease expired', async () => {
    const manager = newManager();
    const request = await register('container', valkeyService());
    await manager.acquire(request, startOptions);
    await manager.use(request, startOptions, async ({ network, instance }) => {
      await runIn(sandbox, saying('SHUTDOWN NOSAVE'), { network });
      await eventually('the service to end', () => instance.ending, 10);
    });
    expect(await say(manager, request, 'INCR n')).toMatch(/^1 The environment had stopped.*bye.*started anew/s);

    await age(request, '31 minutes');
    mkdirSync(join(manager.folder, 'left-by-a-killed-worker'));
    await manager.sweep();
    expect(await inUse(request)).toBe(0);
    expect(await say(manager, request, 'INCR n')).toBe('1 The environment was started anew.');
    expect([await inUse(request), manager.instances()]).toEqual([1, 1]);
  });

  test.for([
    [
      'container',
      { command: 'echo no such cluster >&2; exit 3' },
      /ended before it listened/,
      /no such cluster\n.*code 3/,
    ],
    [
      'container',
      { command: 'echo dozing; sleep 50', start_seconds: 1 },
      /did not listen on port 6401 within 1 s/,
      /dozing/,
    ],
    ['container', { image: 'postgres:17' }, /no backend.*Docker or Podman/],
    ['browser', {}, /no backend.*Install the package `chromium`/],
    ['browser', {}, /could not start Chromium.*PULLHAND_SANDBOX_IMAGE/, /absent: not found/, 'absent'],
    ['phone', {}, /no backend.*Upgrade/],
  ])(
    'that cannot start says why, and uses no capacity: %s %j',
    async ([kind, settings, message, output = /^$/, chromium]) => {
      const manager = newManager({ chromium });
      const request = await register(kind, { port: PORT, ...settings });
      const error = await manager.acquire(request, startOptions).catch((thrown) => thrown);
      expect(error).toMatchObject({
        code: 'EnvironmentUnavailable',
        retryable: false,
        message: expect.stringMatching(message),
      });
      expect(error.output ?? '').toMatch(output);
      expect([await inUse(request), manager.instances()]).toEqual([0, 0]);
    },
  );
});

test('a browser reaches only what its sandbox may, and moves to another worker with its storage and its page', async () => {
  let visits = 0;
  const site = await listen(
    new Hono().get('/', (c) => c.html(`<h1>Visit ${++visits}</h1>`)),
    '127.0.0.2',
  );
  const secret = join(scratchFolder(), 'secret.txt');
  writeFileSync(secret, 'hunter2');
  const mounts = newMounts();
  const page = `<input aria-label=Name><button onclick="document.cookie = 'c=1'; localStorage.l = 2">Keep</button>
    <script>document.write('<h1>' + document.cookie + ' l=' + localStorage.l + '</h1>')</script>`;
  const app = {
    port: 8080,
    script: `node -e 'http.createServer((_, r) => r.end(fs.readFileSync("page.html"))).listen(8080)'`,
  };
  writeFileSync(join(mounts.files, 'page.html'), `<!doctype html>${page}`);
  const files = { version: '1', prepare: async () => (command) => sandbox.run(mounts, command) };
  const one = newManager();
  const two = newManager();
  const request = await register('browser', {});
  const drive = (manager, action, hosts = NO_HOSTS) =>
    manager.use(request, { hosts, signal }, async ({ instance, network }) => {
      await instance.app.ensure(files, signal, action.serve);
      return JSON.stringify([await instance.perform(action, signal), network.takeRefusals()]);
    });

  await one.acquire(request, startOptions);
  expect(await drive(one, { action: 'open', url: site.origin })).toContain('refused a connection to 127.0.0.2');
  expect(await drive(one, { action: 'open', url: `file://${secret}` })).toContain('ERR_FILE_NOT_FOUND');
  expect(await drive(one, { action: 'open', url: 'http://localhost:8080/a', serve: app })).toContain('l=undefined');
  await drive(one, { action: 'click', target: 'text=Keep' });
  await drive(one, { action: 'type', target: 'input', text: 'half a form' });
  expect(visits).toBe(0);

  const allowed = { ...NO_HOSTS, allowed: ['127.0.0.2'], operator: ['127.0.0.2'] };
  expect(await drive(two, { action: 'read' }, allowed)).toMatch(/localhost:8080\/a.*half a form.*c=1 l=2/);
  expect(await drive(two, { action: 'open', url: site.origin }, allowed)).toMatch(/Visit 1.*,\[\]\]$/);
  await Promise.all([two.release(request), site.close()]);
  expect([one.instances(), two.instances()]).toEqual([0, 0]);
});
