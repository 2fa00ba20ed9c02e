import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { Hono } from 'hono';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { recordOf } from '../../src/domain/execution/sandbox.ts';
import { createSandbox } from '../../src/sandbox/bubblewrap.ts';
import { registriesOfHost } from '../../src/sandbox/registries.ts';
import { listen } from '../../src/system/listen.ts';
import { NO_HOSTS, newMounts, runIn } from '../support/sandboxes.ts';
import { scratchFolder, shared } from '../support/shared.ts';

const tools = scratchFolder();
const home = scratchFolder();
for (const name of ['tool.txt', 'key.pem']) writeFileSync(join(tools, name), name);
writeFileSync(
  join(home, '.npmrc'),
  'registry=https://user:hunter2@mirror.test/npm/\n//mirror.test/:_authToken=hunter2\n',
);
const options = {
  bwrap: shared.bwrap,
  folder: scratchFolder(),
  limits: { memoryMb: 150, processes: 20 },
  env: { PATH: `${process.env.PATH}:${tools}:/usr/lib/toolchain/bin`, HOME: home, DATABASE_URL: 'hunter2' },
  shown: [tools],
  hidden: [join(tools, 'key.pem')],
};
const sandbox = await createSandbox(options);

let reached = 0;
const site = await listen(new Hono().get('/', (c) => c.text(`visit ${++reached}`)));
afterAll(site.close);

const run = (script, more?) => runIn(sandbox, script, more);

describe('a command', () => {
  test('runs in the workspace, without privileges, and gives its output in order', async () => {
    expect(await run('pwd; id -un >&2; grep CapEff /proc/self/status; exit 7')).toMatchObject({
      exitCode: 7,
      output: '/workspace\npullhand\nCapEff:\t0000000000000000',
    });
  });

  test("sees none of the host's secrets, files, processes or descriptors", async () => {
    const { output } = await run(
      `env; cat /proc/1/environ ${home}/.npmrc ${tools}/*; ls /etc/shadow /proc/${process.pid}; ls -m /proc/self/fd`,
      { keepBytes: 30_000 },
    );
    expect(output).not.toContain('hunter2');
    expect(output).toContain('npm_config_registry=https://mirror.test/npm/');
    expect(output).toMatch(/tool\.txt/);
    expect(output).not.toMatch(/key\.pemtool/);
    expect(output).toMatch(/shadow': No such file.*\n.*No such file.*\n0, 1, 2, 3$/);
  });

  test("finds programs on the worker's PATH, anywhere under a mounted folder", async () => {
    expect((await run('echo $PATH')).output.split(':')).toEqual(
      expect.arrayContaining([tools, '/usr/lib/toolchain/bin']),
    );
  });

  test('writes only to its own folders', async () => {
    const { output } = await run(
      `for place in / /usr /etc /dev ${tools} /pullhand/objects /tmp ~ .; do touch $place/x 2>/dev/null && echo $place; done`,
    );
    expect(output).toBe('/tmp\n/pullhand/home\n.');
  });

  test('cannot make a user namespace, with a network or without', async () => {
    for (const more of [{}, { hosts: undefined }]) {
      const script = '{ echo 9 > /proc/sys/user/max_user_namespaces; } 2>/dev/null; unshare --user true';
      expect((await run(script, more)).output).toContain('unshare failed');
    }
  });

  test('gets its arguments, variables and input as they were given', async () => {
    const awkward = `it's "$(odd)" \\ é\n\u0001\u007f `;
    const more = { args: [awkward, ''], env: { 'a.b': awkward, UID: '7' }, stdin: Buffer.from('input') };
    const { output } = await run(`printf '%s|%s|' "$1" $#; printenv a.b UID; cat`, more);
    expect(output).toBe(recordOf('', { output: Buffer.from(`${awkward}|2|${awkward}\n7\ninput`), notices: [] }).output);
    await expect(run('true', { args: ['\0'] })).rejects.toThrow('NUL');
  });

  test('is not stopped for memory that its forks share, but is once they write to it', async () => {
    const forks = (work) =>
      `perl -e '$n = 40e6; $x = "a"; $x x= $n; for (1..6) { fork or do { ${work}; exit } } 1 while wait > 0'`;
    expect(await run(forks('sleep 2'))).toMatchObject({ exitCode: 0, output: '' });
    expect((await run(forks('$x =~ tr/a/b/; sleep 50'))).output).toContain('more than 150 MB');
  });

  test('leaves no process behind', async () => {
    const lingering = 'until [ -e ended ]; do sleep 0.1; done; touch late';
    const { mounts } = await run(`setsid sh -c "${lingering}" >/dev/null 2>&1 & echo started`);
    writeFileSync(join(mounts.files, 'ended'), '');
    await sleep(800);
    expect(existsSync(join(mounts.files, 'late'))).toBe(false);
  });

  test('keeps both ends of a long output, and all of it in a file', async () => {
    const { output, mounts } = await run('seq 200000');
    const [name] = readdirSync(mounts.outputs);
    expect(output).toMatch(
      new RegExp(`^1\\n2\\n[\\s\\S]{990,1020}bytes left out.*/pullhand/outputs/${name}[\\s\\S]{1900,2010}200000$`),
    );
    expect(statSync(join(mounts.outputs, name)).size).toBe(1_288_895);
    expect(readFileSync(join(mounts.outputs, name), 'utf8').split('\n')[99_999]).toBe('100000');
  });

  test('is stopped at its limit on time, and keeps what it has printed', async () => {
    // The time passes only once the command has printed, however long its sandbox takes to start.
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    const tee = () => vi.advanceTimersByTime(1500);
    expect(await run('echo before; sleep 50', { hosts: undefined, timeoutMs: 1500, tee })).toMatchObject({
      exitCode: 137,
      output: expect.stringMatching(/^before\n.*time limit of 1.5 s/),
    });
  });

  test.for([
    ['processes', 'for n in $(seq 30); do sleep 50 & done; wait', /more than 20 processes/],
    ['memory', `node -e 'const held = Buffer.alloc(200e6, 1); setTimeout(() => held, 50_000)'`, /more than 150 MB/],
  ])('is stopped at its limit on %s', async ([, script, notice]) => {
    expect(await run(script)).toMatchObject({ exitCode: 137, output: expect.stringMatching(notice) });
  });

  test('is stopped after 15 minutes without output', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const running = run('sleep 50', { hosts: undefined, timeoutMs: 30 * 60_000 });
    vi.advanceTimersByTime(15 * 60_000);
    vi.useRealTimers();
    expect((await running).output).toContain('printed nothing for 15 minutes');
  });

  test('is stopped by an abort', async () => {
    expect((await run('sleep 50', { signal: AbortSignal.timeout(200) })).output).toContain('the run was stopped');
  });

  test('can be stopped at any moment while it starts', async () => {
    for (let round = 0; round < 100; round++) {
      const { output } = await run('sleep 20; echo ran on', { hosts: undefined, timeoutMs: 1 + (round % 10) });
      expect(output).toMatch(/^The command was stopped/);
    }
  });
});

describe('commands in quick succession', () => {
  const runOn = async (mounts, script, more?) =>
    recordOf(
      script,
      await sandbox.run(mounts, { script, hosts: NO_HOSTS, timeoutMs: 60_000, keepBytes: 900, ...more }),
    );

  test('each get a new shell and their own variables, and see no earlier process', async () => {
    const mounts = newMounts();
    for (let round = 0; round < 8; round++) {
      const script = 'echo /proc/[0-9]* $PWD $ROUND$LEFT; export LEFT=over; cd /tmp; setsid sleep 50 &';
      const { output } = await runOn(mounts, script, { env: { ROUND: String(round) } });
      expect(output).toBe(`/proc/1 /proc/2 /workspace ${round}`);
    }
  });

  test('see a mounted folder that was replaced between them', async () => {
    const mounts = newMounts();
    for (let round = 0; round < 5; round++) await runOn(mounts, 'touch old');
    renameSync(mounts.files, join(scratchFolder(), 'gone'));
    mkdirSync(mounts.files);
    expect((await runOn(mounts, 'touch new; ls')).output).toBe('new');
  });

  test('leave no sandbox waiting', async () => {
    const mounts = newMounts();
    for (let round = 0; round < 5; round++) await runOn(mounts, 'true');
    const isRunning = async () => (await execa('ps', ['-eww', '-o', 'args'])).stdout.includes(mounts.files);
    await expect.poll(isRunning, { timeout: 30_000 }).toBe(false);
  });
});

test('a sandbox that hangs as it starts can still be stopped', async () => {
  const folder = scratchFolder();
  const bwrap = join(folder, 'bwrap');
  writeFileSync(bwrap, `#!/bin/sh\n[ -e ${folder}/hang ] && exec /bin/sleep 20\nexec ${shared.bwrap} "$@"`, {
    mode: 0o755,
  });
  const hanging = await createSandbox({ ...options, bwrap });
  writeFileSync(join(folder, 'hang'), '');
  expect((await runIn(hanging, 'true', { signal: AbortSignal.timeout(100) })).output).toContain('the run was stopped');
  // This one never ends by itself, and never says which process to kill.
  writeFileSync(bwrap, '#!/bin/sh\nexec /bin/sleep 1000');
  expect((await runIn(hanging, 'true', { hosts: undefined, timeoutMs: 100 })).output).toContain('time limit');
});

describe('the network', () => {
  const viaProxy = `curl -sS --noproxy '' ${site.origin}`;
  const policy = (allowed, operator) => ({ hosts: { allowed, operator, advice: 'See the setting.' } });

  test("has a loopback of its own, which is not the host's", async () => {
    const serve = `node -e 'require("http").createServer((_, r) => r.end("inside")).listen(8080)' & until curl -s localhost:8080; do sleep 0.1; done`;
    expect((await run(`curl -s ${site.origin}; ${serve}`)).output).toBe('inside');
    expect(reached).toBe(0);
  });

  test('refuses a host that is not listed, naming it and the setting', async () => {
    expect((await run(`${viaProxy} -p >/dev/null 2>&1`)).output).toBe(
      'The sandbox refused a connection to 127.0.0.1. See the setting.',
    );
    expect(reached).toBe(0);
  });

  test('refuses an internal address that only the repository lists, by IP address or by name', async () => {
    for (const script of [viaProxy, viaProxy.replace('127.0.0.1', 'localhost')]) {
      expect((await run(script, policy(['*', '127.0.0.1', 'localhost'], ['*']))).output).toContain(
        'PULLHAND_SETUP_HOSTS',
      );
    }
    expect(reached).toBe(0);
  });

  test('reaches a host that the operator lists too, over plain HTTP and through a tunnel', async () => {
    expect((await run(`${viaProxy}; ${viaProxy} -p`, policy(['127.0.0.1'], ['127.0.0.1']))).output).toBe(
      'visit 1visit 2',
    );
  });

  test("forwards to the operator's own proxy, for listed hosts only", async () => {
    const upstream = await listen(new Hono().get('/', (c) => c.text(`${c.req.header('host')} by proxy`)));
    const proxies = { http: upstream.origin.replace('//', '//me:hunter2@'), https: undefined, direct: [] };
    const script = 'curl -s http://listed.invalid/; curl -so /dev/null http://other.invalid/; env | grep hunter2';
    const { output } = await runIn(
      await createSandbox({ ...options, proxies }),
      script,
      policy(['listed.invalid'], []),
    );
    await upstream.close();
    expect(output).toBe('listed.invalid by proxy\nThe sandbox refused a connection to other.invalid. See the setting.');
  });
});

test("the host's mirrors reach the sandbox without their credentials", () => {
  const other = scratchFolder();
  for (const folder of ['.config/pip', '.cargo']) mkdirSync(join(other, folder), { recursive: true });
  writeFileSync(
    join(other, '.config/pip/pip.conf'),
    '\ufeff[global]\r\nindex-url = https://me:p@ss@pypi.test/simple\r\n',
  );
  writeFileSync(
    join(other, '.cargo/config.toml'),
    '[source.crates-io]\nreplace-with = "m"\n[source.m]\nregistry = "sparse+https://me:pass@crates.test/"\n[registry]\ntoken = "pass"\n',
  );
  const { env, files } = registriesOfHost({ HOME: other, GOPROXY: 'https://me:pass@go.test?token=pass,direct' });
  expect(env).toMatchObject({ PIP_INDEX_URL: 'https://pypi.test/simple', GOPROXY: 'https://go.test,direct' });
  expect(files['/.cargo/config.toml']).toContain('sparse+https://crates.test/');
  expect(files['/.cargo/config.toml']).not.toContain('pass');
});

test('start-up fails at once on a host that cannot run sandboxes', async () => {
  await expect(createSandbox({ ...options, bwrap: '/bin/false' })).rejects.toThrow(
    /The sandbox cannot start on this host/,
  );
});
