// The container sandbox on a real Podman. Its image is made from this machine's programs, so nothing is pulled.
import { copyFileSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { Hono } from 'hono';
import { afterAll, expect, test } from 'vitest';
import which from 'which';
import { startInstance } from '../../src/environments/start.ts';
import { createContainerSandbox } from '../../src/sandbox/container.ts';
import { Engine, RELAY_IMAGE } from '../../src/system/engine.ts';
import { listen } from '../../src/system/listen.ts';
import { NO_HOSTS, runIn } from '../support/sandboxes.ts';
import { eventually, scratchFolder } from '../support/shared.ts';

const IMAGE = 'localhost/tools';
const SERVICE_IMAGE = 'localhost/counter';
const PROGRAMS = 'bash cat curl env grep head id ls node seq setsid sleep timeout touch true unshare wc'.split(' ');
const COUNTER = `const fs = require('fs');
process.on('SIGTERM', () => process.exit());
require('http').createServer((_, response) => {
  fs.appendFileSync('/data/visits', 'x');
  response.end(fs.readFileSync('/data/visits'));
}).listen(8080);`;

/** A Podman with images of its own. Its usual limits on files and processes are more than some hosts allow. */
async function ownPodman(folder) {
  const settings = {
    CONTAINERS_STORAGE_CONF: `[storage]\ndriver = "overlay"\ngraphroot = "${folder}/images"\nrunroot = "${folder}/run"`,
    CONTAINERS_CONF: `[containers]\ndefault_ulimits = ["nofile=1024:1024", "nproc=4096:4096"]\n[engine]\ntmp_dir = "${folder}/tmp"`,
  };
  const env = { ...process.env, PULLHAND_CONTAINER_ENGINE: 'podman', https_proxy: 'http://me:hunter2@127.0.0.1:1' };
  for (const [name, text] of Object.entries(settings)) {
    env[name] = join(folder, name);
    writeFileSync(env[name], text);
  }
  const found = await Engine.find(env);
  if (!found) throw new Error('These tests need Podman. Install the package podman.');
  return found;
}

async function makeImages() {
  const root = scratchFolder();
  const programs = PROGRAMS.map((name) => [name === 'node' ? process.execPath : which.sync(name), `/usr/bin/${name}`]);
  const { stdout } = await execa(
    'ldd',
    programs.map(([path]) => path),
  );
  const libraries = [...new Set(stdout.match(/\/\S+(?= \(0x)/g))].map((path) => [path, path]);
  for (const [from, to] of [...programs, ...libraries]) {
    mkdirSync(dirname(join(root, to)), { recursive: true });
    copyFileSync(from, join(root, to));
  }
  symlinkSync('usr/bin', join(root, 'bin'));
  mkdirSync(join(root, 'data'));
  writeFileSync(join(root, 'counter.js'), COUNTER);
  const archive = join(scratchFolder(), 'image.tar');
  await execa('tar', ['-cf', archive, '-C', root, '.']);
  await engine.run(['import', '--change', 'ENV PATH=/usr/bin', archive, IMAGE]);
  await engine.run(['tag', IMAGE, RELAY_IMAGE]);
  await engine.run(['import', '--change', 'CMD ["/usr/bin/node", "/counter.js"]', archive, SERVICE_IMAGE]);
}

const storage = scratchFolder();
const engine = await ownPodman(storage);
await makeImages();
const limits = { memoryMb: 150, processes: 5, tasks: 40 };
const options = { engine, image: IMAGE, env: { HOME: scratchFolder() }, shown: [], limits, folder: scratchFolder() };
const sandbox = await createContainerSandbox(options);
const site = await listen(new Hono().get('/', (c) => c.text('reached')));
const run = (script, more?) => runIn(sandbox, script, { hosts: undefined, ...more });
const containers = async () => (await engine.tryRun(['ps', '--all', '--quiet'])).stdout.toString();

afterAll(async () => {
  await site.close();
  await engine.run(['rm', '--all', '--force', '--time', '0']);
});

test('a command has its input, its variables and its folders, and no privileges or secrets', async () => {
  const script = `cat > given; pwd; echo "$A" >&2; grep CapEff /proc/self/status; env | grep hunter2
    for place in / /usr /etc /pullhand/objects /tmp /dev/shm ~ .; do touch $place/x 2>/dev/null && echo $place; done; exit 7`;
  const { mounts, ...record } = await run(script, { stdin: Buffer.from('input'), env: { A: 'b\nc' } });
  expect(record).toMatchObject({
    exitCode: 7,
    output: '/workspace\nb\nc\nCapEff:\t0000000000000000\n/tmp\n/dev/shm\n/pullhand/home\n.',
  });
  expect(readFileSync(join(mounts.files, 'given'), 'utf8')).toBe('input');
});

test("a command's own exit codes are not mistaken for the engine's", async () => {
  expect(await run('no-such-program')).toMatchObject({ exitCode: 127, output: expect.stringContaining('not found') });
  expect((await run('exit 125')).exitCode).toBe(125);
});

test('a command does not have to read its input', async () => {
  expect(await run('echo done', { stdin: Buffer.alloc(3_000_000) })).toMatchObject({ exitCode: 0, output: 'done' });
});

test('a long output arrives whole', async () => {
  expect((await run('seq 200000')).output).toMatch(/^1\n2\n[\s\S]*1285895 bytes left out[\s\S]*\n200000$/);
});

test('a command cannot make a user namespace', async () => {
  expect((await run('unshare --user true')).output).toContain('unshare failed');
});

test('a command leaves no process and no container behind', async () => {
  expect((await run('setsid sleep 500 & echo started')).output).toBe('started');
  expect(await containers()).toBe('');
});

test('a command is stopped at any moment, and its container is removed', async () => {
  for (const timeoutMs of [1, 30, 60, 100, 150, 200, 300, 1500]) {
    const { output, mounts } = await run('sleep 5; touch late', { timeoutMs });
    expect([output, existsSync(join(mounts.files, 'late'))]).toEqual([expect.stringContaining('time limit'), false]);
    expect(await containers()).toBe('');
  }
  const hasProcesses = async () => (await execa('ps', ['-eww', '-o', 'args'])).stdout.includes(storage);
  await expect.poll(hasProcesses, { timeout: 30_000 }).toBe(false);
});

test("the memory limit is enforced, unless the sandbox's name says that it cannot be", async () => {
  const expected = sandbox.name.includes('no limit')
    ? { exitCode: 0 }
    : { exitCode: 137, output: expect.stringContaining('more than 150 MB') };
  expect(await run(`node -e 'Buffer.alloc(300e6, 1)'`)).toMatchObject(expected);
});

test('a command reaches only the listed hosts, and only through the proxy', async () => {
  const network = await sandbox.openNetwork({ ...NO_HOSTS, allowed: ['127.0.0.1'], operator: ['127.0.0.1'] });
  const script = `curl -s ${site.origin}; echo $?; curl -s --noproxy '' ${site.origin}; curl -so /dev/null http://other.invalid/`;
  const { output } = await run(script, { network });
  await network.close();
  expect(output).toBe('7\nreached\nThe sandbox refused a connection to other.invalid. See the setting.');
  await eventually('the relay to be removed', async () => (await containers()) === '');
});

test("an image's service answers in the task's network, and starts again from its snapshot", async () => {
  const network = await sandbox.openNetwork(NO_HOSTS);
  const start = (saved?) =>
    startInstance('container', {
      sandbox,
      network,
      saved,
      limits,
      chromium: undefined,
      findEngine: async () => engine,
      folder: scratchFolder(),
      settings: { image: SERVICE_IMAGE, port: 8080, data: '/data' },
      signal: new AbortController().signal,
    });
  const visit = async () => (await run('curl -sS localhost:8080', { network })).output;
  const first = await start();
  expect(await visit()).toBe('x');
  const { content } = await first.suspend();
  await first.stop();
  const second = await start(content);
  expect(await visit()).toBe('xx');
  await second.stop();
  await network.close();
  await eventually('the containers to be removed', async () => (await containers()) === '', 20);
});
