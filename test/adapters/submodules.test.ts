import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serveStatic } from '@hono/node-server/serve-static';
import { execa } from 'execa';
import { Hono } from 'hono';
import { afterAll, expect, test } from 'vitest';
import { privateRemoteOf, repositoryAt } from '../../activities/context/submodules.ts';
import { recordOf } from '../../src/domain/execution/sandbox.ts';
import { GitHubApp } from '../../src/github/app.ts';
import { startLocalGitHub } from '../../src/local/github/github.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { listen } from '../../src/system/listen.ts';
import { checkOutSubmodules } from '../../src/workspace/submodules.ts';
import { checkingRequests } from '../support/github-spec.ts';
import { bubblewrap, NO_HOSTS, newMounts } from '../support/sandboxes.ts';
import { scratchFolder } from '../support/shared.ts';

/**
 * The local GitHub has one repository in each installation, so this answers the two requests that must tell several
 * apart.
 */
async function intercept(c, next) {
  const { repos } = github.hub;
  const named = repos.find(({ fullName }) => c.req.path === `/api/v3/repos/${fullName}`);
  if (named) return c.json(github.hub.describe(named));
  const ids = c.req.path.endsWith('/access_tokens') ? (await c.req.json()).repository_ids : undefined;
  const granted = repos.find(({ id }) => ids?.includes(id));
  return granted ? c.json({ token: github.apps.grant(github.app, granted) }, 201) : next();
}

const lifetime = new Lifetime();
const github = await startLocalGitHub({
  folder: scratchFolder(),
  slug: 'helper',
  intercept: checkingRequests(lifetime, intercept),
});
lifetime.defer(github.close);
afterAll(() => lifetime.close());
const { origin } = github.hub;
const app = await GitHubApp.connect(`${origin}/api/v3`, { appId: github.app.id, privateKey: github.app.privateKey });
const sandbox = await bubblewrap();

/** A repository with a file that holds its name. Each submodule is `{ path, url, commit }`. */
async function publish(fullName, submodules = [], { installationId = 1, more = '' } = {}) {
  const repo = Object.assign(await github.createRepo(fullName, 'main'), { installationId });
  const sections = submodules.map(({ path, url }) => `[submodule "${path}"]\npath = "${path}"\nurl = ${url}\n`);
  const file = async (path, text) => ({ path, mode: '100644', sha: await repo.writeBlob(text) });
  const tree = await repo.writeTree(undefined, [
    await file('name', `${fullName}\n`),
    ...(submodules.length ? [await file('.gitmodules', sections.join('') + more)] : []),
    ...submodules.map(({ path, commit }) => ({ path, mode: '160000', sha: commit })),
  ]);
  const commit = await repo.writeCommit(tree, [], 'Start');
  await repo.git(['update-ref', 'refs/heads/main', commit]);
  return { repo, commit };
}

async function checkOut({ repo, commit }, allowed = ['ACME/*'], hosts = NO_HOSTS) {
  const mounts = newMounts();
  const url = `${origin}/${repo.fullName}.git`;
  await execa('git', ['clone', '-q', repo.folder, mounts.files]);
  await execa('git', ['remote', 'set-url', 'origin', url], { cwd: mounts.files });
  const run = async (script) =>
    recordOf(script, await sandbox.run(mounts, { script, hosts, timeoutMs: 60_000, keepBytes: 9000 }));
  const record = await checkOutSubmodules({
    files: mounts.files,
    commit,
    store: repo,
    url,
    mirrorsRoot: scratchFolder(),
    run,
    privateRemote: privateRemoteOf(app, allowed, repo, origin),
    signal: new AbortController().signal,
  });
  return { record, run };
}

const leaf = await publish('acme/leaf');
const middle = await publish('acme/middle', [{ path: 'leaf', url: '../leaf.git', commit: leaf.commit }]);

test('private submodules arrive by any form of address, nested too, with no token in the sandbox', async () => {
  const odd = "lib/it's $(touch ran) *";
  const parent = await publish('acme/app', [
    { path: 'middle', url: 'git@127.0.0.1:acme/middle.git', commit: middle.commit },
    { path: odd, url: `${origin}/acme/leaf`, commit: leaf.commit },
  ]);
  const { record, run } = await checkOut(parent);
  expect(record).toEqual({ command: 'git submodule update --init --recursive', exitCode: 0, output: '' });
  const { output } = await run(`cat middle/name middle/leaf/name lib/*/name
    git -C middle remote get-url origin
    git submodule update --init --recursive; git status --short
    grep -rlE 'ghs_|extraHeader|fetched-submodules' . ~ --exclude-dir=logs; ls .git | grep fetched`);
  expect(output.split('\n')).toEqual(['acme/middle', 'acme/leaf', 'acme/leaf', 'git@127.0.0.1:acme/middle.git']);
});

test('a public submodule arrives beside a private one', async () => {
  const served = scratchFolder();
  mkdirSync(join(served, 'public.git'));
  await execa('git', ['clone', '-q', '--bare', leaf.repo.folder, join(served, 'public.git')]);
  await execa('git', ['update-server-info'], { cwd: join(served, 'public.git') });
  const site = await listen(new Hono().use(serveStatic({ root: served })), '127.0.0.2');
  const parent = await publish('acme/mixed', [
    { path: 'public', url: `${site.origin}/public.git`, commit: leaf.commit },
    { path: 'private', url: '../leaf', commit: leaf.commit },
  ]);
  const hosts = { ...NO_HOSTS, allowed: ['127.0.0.2'], operator: ['127.0.0.2'] };
  const { record, run } = await checkOut(parent, ['acme/mixed'], hosts).finally(site.close);
  expect(record.exitCode).toBe(0);
  expect((await run('cat public/name private/name')).output).toBe('acme/leaf\nacme/leaf');
});

test('a repository that the operator has not listed gets no private submodule, and is told why', async () => {
  const { record, run } = await checkOut(middle, ['acme/app']);
  expect(record.exitCode).not.toBe(0);
  expect(record.output).toContain('PULLHAND_PRIVATE_SUBMODULES');
  expect((await run('ls leaf')).output).toBe('');
});

test("another installation's repository and a missing commit fail, and the rest arrive", async () => {
  const foreign = await publish('acme/foreign', [], { installationId: 2 });
  const parent = await publish('acme/partly', [
    { path: 'foreign', url: '../foreign', commit: foreign.commit },
    { path: 'gone', url: '../leaf', commit: 'a'.repeat(40) },
    { path: 'leaf', url: '../leaf', commit: leaf.commit },
  ]);
  const { record, run } = await checkOut(parent);
  expect(record.output).toMatch(/The submodule gone could not be fetched.*\n.*same installation/);
  expect((await run('cat */name')).output).toBe('acme/leaf');
});

test('the host reads no file that .gitmodules includes, and leaves it to git to report a broken one', async () => {
  const included = join(scratchFolder(), 'included');
  writeFileSync(included, '[submodule "leaf"]\nurl = ../leaf\n');
  const submodules = [{ path: 'leaf', url: '../nothing', commit: leaf.commit }];
  for (const [name, more] of Object.entries({ includes: `[include]\npath = ${included}\n`, broken: '[[' })) {
    const { record, run } = await checkOut(await publish(`acme/${name}`, submodules, { more }));
    expect(record.exitCode).not.toBe(0);
    expect((await run('ls leaf')).output).toBe('');
  }
});

test('nesting stops at five levels', async () => {
  let inner = leaf;
  for (let level = 5; level >= 0; level--)
    inner = await publish(`acme/level${level}`, [
      { path: 'in', url: `../../${inner.repo.fullName}`, commit: inner.commit },
    ]);
  const { record, run } = await checkOut(inner);
  expect(record.output).toContain('the limits are 100 submodules and 5 levels');
  expect((await run('cat in/in/in/in/in/name')).output).toBe('acme/level5');
});

test.for([
  ['https://github.com/acme/lib.js.git', 'acme/lib.js'],
  ['https://me@GitHub.com/acme/lib/', 'acme/lib'],
  ['git@github.com:acme/lib.git', 'acme/lib'],
  ['org-1@github.com:/acme/lib', 'acme/lib'],
  ['ssh://git@github.com:22/acme/lib.git', 'acme/lib'],
  ['https://github.com.example.test/acme/lib', undefined],
  ['https://github.com@example.test/acme/lib', undefined],
  ['https://github.com:8443/acme/lib', undefined],
  ['https://github.com/acme/lib/more', undefined],
  ['https://github.com/acme/...git', undefined],
  ['ext::github.com/acme/lib', undefined],
  ['/acme/lib', undefined],
])('%s is the repository %s', ([address, fullName]) => {
  expect(repositoryAt(address, 'https://github.com')).toBe(fullName);
});
