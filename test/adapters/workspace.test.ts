import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { recordOf } from '../../src/domain/execution/sandbox.ts';
import { NO_RECIPE } from '../../src/domain/recipe/written.ts';
import { startLocalGitHub } from '../../src/local/github/github.ts';
import { createSandbox } from '../../src/sandbox/bubblewrap.ts';
import { discardRunDisk } from '../../src/workspace/disk-cleanup.ts';
import { evictPrepared } from '../../src/workspace/prepared.ts';
import { RunDisk } from '../../src/workspace/run-disk.ts';
import { NO_HOSTS } from '../support/sandboxes.ts';
import { scratchFolder, shared } from '../support/shared.ts';

const github = await startLocalGitHub({ folder: scratchFolder(), slug: 'helper' });
afterAll(github.close);
const limits = { memoryMb: 500, processes: 50 };
const sandbox = await createSandbox({
  bwrap: shared.bwrap,
  folder: scratchFolder(),
  limits,
  env: process.env,
  shown: [],
  hidden: [],
});

const toolchains = { provide: async () => ({ tools: [], notes: [] }) };

/** A run on a fresh repository. `step` runs a command on the named worker's disk, from the last checkpoint. */
async function startRun(setup?) {
  const repo = await github.createRepo('a/b', 'main');
  const blob = await repo.writeBlob('start\n');
  const files = ['a.txt', 'dir/b.txt'].map((path) => ({ path, mode: '100644', sha: blob }));
  const tree = await repo.writeTree(undefined, [...files, { path: 'sub', mode: '160000', sha: 'a'.repeat(40) }]);
  const commit = await repo.writeCommit(tree, [], 'Start');
  await repo.git(['update-ref', 'refs/heads/main', commit]);

  const saved = [];
  const checkpoints = {
    save: async (_, tree, pack) => saved.push({ id: saved.length, tree, pack }),
    list: async () => saved,
    pack: async (id) => saved[id].pack,
  };
  const remote = {
    repoId: repo.id,
    url: `${github.hub.origin}/a/b.git`,
    token: async () => github.apps.grant(github.app, repo),
  };
  const root = scratchFolder();
  let snapshot = { commit, tree };

  async function step(script, { worker = 'one', run = 'run', isLost = false } = {}) {
    const disk = new RunDisk({ root: join(root, worker), sandbox, toolchains, checkpoints }, run, remote);
    const request = {
      name: 'build',
      snapshot,
      plan: { commit, recipe: { ...NO_RECIPE, setup }, hosts: NO_HOSTS, base: { name: 'main', commit } },
      signal: new AbortController().signal,
    };
    return disk.use(request, async (workspace) => {
      await workspace.markDirty();
      const { output } = recordOf(script, await workspace.shell.run({ script, timeoutMs: 30_000, keepBytes: 9000 }));
      if (isLost) return {};
      const leftOut = await workspace.capture();
      await workspace.markClean();
      snapshot = workspace.snapshot;
      return {
        output,
        leftOut,
        changed: (await disk.store.changes(commit, snapshot.tree)).map(({ path, sha }) => (sha ? path : `-${path}`)),
      };
    });
  }
  return { step, saved, root };
}

test('workers take turns on one workspace, each from the checkpoints', async () => {
  const { step } = await startRun('echo installed > from-setup');
  await step('echo one >> a.txt; ln -s a.txt link; rm -r dir');
  await step('echo two >> link; echo flat > dir', { worker: 'two' });
  await step('git checkout -q a.txt', { worker: 'three' });
  expect(await step('cat a.txt dir from-setup')).toMatchObject({
    output: 'start\nflat\ninstalled',
    changed: ['dir', '-dir/b.txt', 'link'],
  });
});

test('a step whose result was lost leaves nothing behind', async () => {
  const { step } = await startRun();
  await step('echo twice >> a.txt; touch stray', { isLost: true });
  expect(await step('cat a.txt; ls')).toMatchObject({ output: 'start\na.txt\ndir\nsub', changed: [] });
});

test('a checkpoint holds only what its step changed, and a step that changes nothing has none', async () => {
  const { step, saved } = await startRun();
  await step('head -c 500000 /dev/urandom > large');
  await step('touch a.txt large; git status');
  await step('echo more >> a.txt');
  expect(saved.map(({ pack }) => pack.length > 1000)).toEqual([true, false]);
});

test('an edit that keeps the size and the time is still seen', async () => {
  const { step } = await startRun();
  expect((await step('cp -p a.txt /tmp/old; echo tarts > a.txt; touch -r /tmp/old a.txt')).changed).toEqual(['a.txt']);
});

test('what setup left joins the change only when the agent changes it', async () => {
  const { step } = await startRun('echo setup > a.txt; echo setup > lock; echo setup > other');
  expect((await step('touch a.txt; echo agent >> lock; rm other')).changed).toEqual(['lock']);
});

test('generated files that are then ignored, and the usual junk, stay out', async () => {
  const { step } = await startRun();
  await step('mkdir out node_modules __pycache__; touch out/x node_modules/x __pycache__/x.pyc');
  expect((await step("printf 'out/\\na.txt\\n' > .gitignore")).changed).toEqual(['.gitignore']);
});

test("the agent's own commits and resets change nothing of the record", async () => {
  const { step } = await startRun();
  expect(await step('echo new > a.txt; git commit -qam Mine; git log --format=%s; rm -rf .git')).toMatchObject({
    output: 'Mine\nStart',
    changed: ['a.txt'],
  });
});

test('what GitHub could not take is left out, and named', async () => {
  const { step } = await startRun();
  const { leftOut, changed } = await step("truncate -s 26M huge; touch $'\\xff'; rm a.txt; mkfifo a.txt; touch fine");
  expect(changed).toEqual(['fine']);
  expect(leftOut.map(({ reason }) => reason)).toEqual([
    expect.stringMatching(/readable/),
    expect.stringMatching(/25 MiB/),
    expect.stringMatching(/UTF-8/),
  ]);
});

test("the host's git runs nothing that the sandbox configures, and follows no link out", async () => {
  const { step, root } = await startRun();
  const mark = join(root, 'mark');
  const plant = `git config core.fsmonitor 'touch ${mark}'; git config filter.x.clean 'touch ${mark}'; echo '* filter=x' > .gitattributes`;
  const { changed } = await step(
    `${plant}; (cd sub; git init -q; touch f; git add f; git -c user.name=a -c user.email=a@b commit -qm x; ${plant}; echo y > f); rm -r dir; ln -s ${root} dir`,
  );
  await step('echo again >> sub/f');
  expect([existsSync(mark), changed]).toEqual([false, ['.gitattributes', 'dir', '-dir/b.txt']]);
});

describe('prepared workspaces', () => {
  const LARGE = `mkdir -p node_modules/big own/deep ~/cache && echo '*' > own/.gitignore
for file in node_modules/big/blob own/deep/blob ~/cache/blob; do head -c 9M /dev/zero > $file; done
date +%s%N | tee node_modules/big/made > ~/made; echo setup > lock`;

  test('serve later runs, which see nothing that an earlier one did', async () => {
    const { step } = await startRun(LARGE);
    const first = await step('cat ~/made; echo agent | tee ~/made node_modules/big/made >/dev/null; rm ~/cache/blob');
    const second = await step('cat ~/made node_modules/big/made lock; ls ~/cache', { run: 'later' });
    expect(first.output).toMatch(/^\d{19}$/);
    expect(second).toMatchObject({ output: `${first.output}\n${first.output}\nsetup\nblob`, changed: [] });
  });

  test('lie under a workspace, which can change and remove their files without publishing them', async () => {
    const { step, root } = await startRun(LARGE);
    await step('rm -r node_modules; mkdir node_modules; touch own/deep/new; git mv dir moved; echo more >> lock');
    expect(await step('ls node_modules; ls own/deep')).toMatchObject({
      output: 'blob\nnew',
      changed: ['-dir/b.txt', 'lock', 'moved/b.txt'],
    });
    const isCopied = existsSync(join(root, 'one/workspaces/run/work-build/files/own/deep/blob'));
    expect(isCopied).toBe(!sandbox.canLayer);
  });

  test('are evicted past the limit, but not while a run uses them', async () => {
    const { step, root } = await startRun(LARGE);
    const worker = join(root, 'one');
    const { output } = await step('cat ~/made');
    await evictPrepared(worker, 0);
    expect((await step('cat ~/made')).output).toBe(output);
    await discardRunDisk(worker, 'run');
    await evictPrepared(worker, 100_000);
    expect(readdirSync(join(worker, 'prepared'))).toHaveLength(1);
    await evictPrepared(worker, 20_000);
    expect(readdirSync(join(worker, 'prepared'))).toEqual([]);
    expect((await step('cat ~/made')).output).toMatch(new RegExp(`^(?!${output})\\d{19}$`));
  });

  test('are not kept for later runs when setup fails', async () => {
    const { step } = await startRun('date +%s%N > ~/made; false');
    const { output } = await step('cat ~/made');
    expect((await step('cat ~/made', { run: 'later' })).output).not.toBe(output);
  });
});
