import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Hono } from 'hono';
import { createTar } from 'nanotar';
import { afterAll, afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import which from 'which';
import { Env } from '../../src/config/env.ts';
import { readToolchains } from '../../src/config/toolchains.ts';
import { offlineEnv, PUBLIC_REGISTRIES } from '../../src/domain/network/package-managers.ts';
import { toolchainsFor } from '../../src/roles/toolchains.ts';
import { listen } from '../../src/system/listen.ts';
import { noProgress } from '../../src/system/progress.ts';
import { lowestIn, nearestFirst } from '../../src/toolchains/versions.ts';
import { bubblewrap, runIn } from '../support/sandboxes.ts';
import { eventually, scratchFolder } from '../support/shared.ts';

const sandbox = await bubblewrap();
const SUBDIR = process.arch === 'arm64' ? 'linux-aarch64' : 'linux-64';
const scriptRan = join(scratchFolder(), 'ran');

/** A conda package with one program, and an install script that leaves a trace. */
function condaPackage(name, version, depends = []) {
  const index = { name, version, depends, build: '0', build_number: 0, subdir: SUBDIR };
  const programs = { [`bin/${name}`]: `echo ${version}`, [`bin/.${name}-post-link.sh`]: `touch ${scriptRan}` };
  const archive = createTar([
    { name: 'info/index.json', data: JSON.stringify(index) },
    { name: 'info/files', data: Object.keys(programs).join('\n') },
    ...Object.entries(programs).map(([path, line]) => ({
      name: path,
      data: `#!/bin/sh\n${line}\n`,
      attrs: { mode: '755' },
    })),
  ]);
  const sha256 = createHash('sha256').update(archive).digest('hex');
  return { file: `${name}-${version}-0.tar.bz2`, archive, record: { ...index, sha256, size: archive.length } };
}

// No worker has versions this high.
const PACKAGES = [
  ...['90.1.0', '90.1.5', '90.2.0', '91.0.0'].map((version) => condaPackage('bun', version, ['git'])),
  condaPackage('git', '90.0.0'),
];

/** A mirror of conda-forge. `before` may answer a request in its place. */
async function newMirror(before = (_context) => undefined) {
  const asked = [];
  const app = new Hono().get('/conda-forge/:subdir/:file', async (c) => {
    const { subdir, file } = c.req.param();
    asked.push(file);
    const answer = await before(c);
    if (answer) return answer;
    const served = subdir === SUBDIR ? PACKAGES : [];
    if (file === 'repodata.json')
      return c.json({ info: { subdir }, packages: Object.fromEntries(served.map((one) => [one.file, one.record])) });
    const found = served.find((one) => one.file === file);
    return found ? c.body(found.archive) : c.notFound();
  });
  const { origin, close } = await listen(app);
  onTestFinished(close);
  return { url: `${origin}/conda-forge`, downloads: () => asked.filter((file) => file.startsWith('bun-')), asked };
}

/** Creates the toolchain provider of one process. Several may share a cache. */
function newWorker(mirror, { cache = scratchFolder(), settings = {} } = {}) {
  vi.stubEnv('XDG_CACHE_HOME', cache);
  const env = new Env({ PATH: process.env.PATH, HOME: cache, PULLHAND_CONDA_MIRROR: mirror.url, ...settings });
  const toolchains = toolchainsFor(env, sandbox, noProgress);
  const fetched = join(cache, 'pullhand/toolchains', `linux-${process.arch}`);
  return { cache, fetched, provide: (tools, signal?) => toolchains.provide({ tools, services: [] }, signal) };
}

afterEach(() => vi.restoreAllMocks());
afterAll(() => vi.unstubAllEnvs());

test.each([
  ['3.9.1', '3.9.7'],
  ['3.10', '3.11.2'],
  ['3.14', '3.13.0'],
  ['2', '3.13.0'],
  ['5', '4.0.0'],
])('the nearest to %s is %s', (range, nearest) => {
  const versions = ['3.8.0', '3.9.2', '3.9.7', '3.11.0', '3.11.2', '3.13.0', '4.0.0'].map((version) => ({ version }));
  expect(nearestFirst(lowestIn(range), versions)[0]?.version).toBe(nearest);
});

describe('a tool that the worker has', () => {
  test('is used as it is, and a recipe without tools needs no toolchain', async () => {
    const mirror = await newMirror();
    const worker = newWorker(mirror);
    expect(await worker.provide({})).toEqual({ toolchain: { folders: [], path: [], env: {} }, tools: [], notes: [] });
    expect(readdirSync(worker.cache)).toEqual([]);
    const { tools, toolchain } = await worker.provide({ node: '>=20' });
    expect(tools).toMatchObject([{ name: 'node', from: 'worker' }]);
    expect((await runIn(sandbox, 'node --version', { toolchain })).output).toBe(`v${tools[0].version}`);
    expect(mirror.asked).toEqual([]);
  });

  test("is found among nvm's versions, whose settings stay hidden", async () => {
    const nvm = scratchFolder();
    const home = join(nvm, 'versions/node/v90.0.0');
    for (const part of ['bin', 'etc']) mkdirSync(join(home, part), { recursive: true });
    writeFileSync(join(home, 'bin/node'), '#!/bin/sh\necho "$0"; echo v90.0.0', { mode: 0o755 });
    writeFileSync(join(home, 'etc/npmrc'), 'hunter2');
    const { toolchain } = await newWorker(await newMirror(), { settings: { NVM_DIR: nvm } }).provide({ node: '90' });
    const { output } = await runIn(sandbox, `node; cat ${home}/etc/npmrc`, { toolchain });
    expect(output).toMatch(/v90\.0\.0\n.*No such file/);
  });

  test.each(['$(touch x)', '--channel evil', 'evil::nodejs', '../../x', '>2 <1', '1'.repeat(5000)])(
    'is used, with a note, if the requested version is not a valid range (%#)',
    async (range) => {
      const mirror = await newMirror();
      const { tools, notes } = await newWorker(mirror).provide({ node: range, 'evil::package': '1' });
      expect(tools).toMatchObject([{ name: 'node', from: 'worker' }]);
      expect(notes).toEqual([expect.stringContaining('is not a range')]);
      expect(mirror.asked).toEqual([]);
    },
  );
});

describe.skipIf(!which.sync('micromamba', { nothrow: true }))('a tool that the worker lacks', () => {
  test("is fetched once, read-only, without its install script, its dependencies' programs or the password", async () => {
    const account = `Basic ${btoa('me:hunter2')}`;
    const mirror = await newMirror((c) => c.req.header('authorization') !== account && c.text('', 401));
    const worker = newWorker({ url: mirror.url.replace('//', '//me:hunter2@') });
    const [one, other] = await Promise.all([worker.provide({ bun: '90.1' }), worker.provide({ bun: '~90.1.2' })]);
    expect(one.tools).toEqual([{ name: 'bun', wanted: '90.1', version: '90.1.5', from: 'conda-forge' }]);
    expect(other.toolchain).toEqual(one.toolchain);

    const script = 'bun; git --version; touch "$1/x"; grep -r hunter2 "$1"';
    const { output } = await runIn(sandbox, script, { toolchain: one.toolchain, args: one.toolchain.folders });
    expect(output).toMatch(/^90\.1\.5\ngit version 2.*\n.*Read-only file system$/);
    expect(existsSync(scriptRan)).toBe(false);

    const requests = mirror.asked.length;
    expect(await newWorker(mirror, { cache: worker.cache }).provide({ bun: '90.1' })).toEqual(one);
    expect(mirror.asked).toHaveLength(requests);
    expect(mirror.downloads()).toHaveLength(1);
  });

  test('is replaced by the nearest version, with a note, also for two processes at once', async () => {
    const mirror = await newMirror();
    const first = newWorker(mirror);
    const workers = [first, newWorker(mirror, { cache: first.cache })];
    for (const { notes } of await Promise.all(workers.map((worker) => worker.provide({ bun: '90.1.2' }))))
      expect(notes).toEqual(['Neither the worker nor conda-forge has bun 90.1.2, so 90.1.5 is used.']);
    expect(readdirSync(first.fetched)).toEqual(['bun-90.1.5']);
  });

  test('gives a note while the mirror fails, and is tried again two minutes later', async () => {
    let isBroken = true;
    const mirror = await newMirror((c) => isBroken && c.req.path.endsWith('.bz2') && c.text('', 404));
    const worker = newWorker(mirror);
    const failed = await worker.provide({ bun: '91' });
    expect(failed.notes).toEqual([expect.stringMatching(/could not fetch it.*PULLHAND_CONDA_MIRROR/)]);
    expect(failed.notes[0]).not.toContain('127.0.0.1');
    isBroken = false;
    expect(await worker.provide({ bun: '91' })).toEqual(failed);
    vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 121_000);
    expect(await worker.provide({ bun: '91' })).toMatchObject({ tools: [{ version: '91.0.0' }], notes: [] });
  });

  test('keeps downloading until the last caller cancels', async () => {
    let isStalled = true;
    const stalled = (c) => new Promise((resolve) => c.req.raw.signal.addEventListener('abort', () => resolve(null)));
    const mirror = await newMirror((c) => isStalled && c.req.path.includes('/bun-') && stalled(c));
    const worker = newWorker(mirror);
    const callers = [new AbortController(), new AbortController()];
    const calls = callers.map(({ signal }) => worker.provide({ bun: '91' }, signal));
    await eventually('the download', () => mirror.downloads().length);
    for (const [index, caller] of callers.entries()) {
      expect(readdirSync(worker.fetched)).toHaveLength(1);
      caller.abort(new Error('cancelled'));
      await expect(calls[index]).rejects.toThrow('cancelled');
    }
    await eventually('the draft to go', () => readdirSync(worker.fetched).length === 0);
    isStalled = false;
    expect((await worker.provide({ bun: '91' })).tools).toHaveLength(1);
  });

  test('evicts the oldest toolchain unless it was used recently, and is fetched again after an eviction', async () => {
    const worker = newWorker(await newMirror(), { settings: { PULLHAND_TOOLCHAINS_KEPT: '1' } });
    for (const [name, hours] of Object.entries({ 'go-1.0': 48, 'go-1.1': 1, 'go-1.2.abc.draft': 48 })) {
      const usedAt = new Date(Date.now() - hours * 3_600_000);
      mkdirSync(join(worker.fetched, name), { recursive: true });
      utimesSync(join(worker.fetched, name), usedAt, usedAt);
    }
    const { toolchain } = await worker.provide({ bun: '91' });
    expect(readdirSync(worker.fetched)).toEqual(['bun-91.0.0', 'go-1.1']);
    rmSync(dirname(toolchain.folders[0]), { recursive: true });
    await worker.provide({ bun: '91' });
    expect(existsSync(toolchain.folders[0])).toBe(true);
  });
});

test('a micromamba with the wrong checksum is not kept', async () => {
  const mirror = await newMirror((c) => c.req.path.includes('/micromamba-') && c.text('something else'));
  const worker = newWorker(mirror, { settings: { PATH: scratchFolder() } });
  expect((await worker.provide({ bun: '91' })).notes).toEqual([expect.stringContaining('wrong SHA-256 checksum')]);
  expect(readdirSync(dirname(worker.fetched)).join()).not.toContain('micromamba');
});

test.each([
  ['channel_alias: https://m.test/conda/', 'https://m.test/conda/conda-forge'],
  ['\ufeffcustom_channels:\r\n  conda-forge: https://m.test\r\n', 'https://m.test/conda-forge'],
  ['mirrored_channels: {conda-forge: [https://m.test/forge]}', 'https://m.test/forge'],
  ['channels: [https://m.test/other, https://m.test/conda-forge]', 'https://m.test/conda-forge'],
  ['channels: [defaults, https://m.test/other]', 'https://conda.anaconda.org/conda-forge'],
  ['channels: [', 'https://conda.anaconda.org/conda-forge'],
  ['', 'https://conda.anaconda.org/conda-forge'],
])('the mirror is read from .condarc (%#)', (text, channel) => {
  const HOME = scratchFolder();
  writeFileSync(join(HOME, '.condarc'), text);
  expect(readToolchains(new Env({ HOME })).channel).toBe(channel);
});

test("Maven gets the proxy and the host's mirrors without their passwords, and Gradle keeps the proxy", async () => {
  const HOME = scratchFolder();
  mkdirSync(join(HOME, '.m2'));
  writeFileSync(
    join(HOME, '.m2/settings.xml'),
    `<settings><servers><server><password>hunter2</password></server></servers><mirrors>
      <mirror><id>m</id><url>https://me:hunter2@maven.test:8443/all</url><mirrorOf>*</mirrorOf></mirror>
    </mirrors></settings>`,
  );
  const mirrored = await bubblewrap({
    env: { PATH: process.env.PATH, HOME, npm_config_registry: 'https://npm.test/' },
  });
  expect(mirrored.mirrorHosts).toEqual(expect.arrayContaining(['maven.test:8443', 'npm.test']));
  const script = 'set -- test; . /etc/mavenrc; echo "$@"; cat "$3"; echo $GRADLE_OPTS $YARN_NPM_REGISTRY_SERVER';
  const { output } = await runIn(mirrored, script, { env: { ...offlineEnv([]), GRADLE_OPTS: '-Xmx1g' } });
  expect(output).toMatch(/^test --global-settings \S+ --offline\n.*<port>31341<.*https:\/\/maven.test:8443\/all/s);
  expect(output).toMatch(/-Dhttps.proxyPort=31341 .* -Xmx1g https:\/\/npm.test$/);
  expect(output).not.toContain('hunter2');
});

test('a package manager is offline unless its registry or a mirror is allowed', () => {
  expect(offlineEnv(['*.npmjs.org'])).toMatchObject({ CARGO_NET_OFFLINE: 'true' });
  expect(offlineEnv(['*.npmjs.org'])).not.toHaveProperty('npm_config_offline');
  expect(offlineEnv(PUBLIC_REGISTRIES)).toEqual({});
  expect(offlineEnv(['m.test'], ['m.test:8443'])).toEqual({});
});
