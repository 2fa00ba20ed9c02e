import { existsSync, mkdirSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Hono } from 'hono';
import { afterAll, describe, expect, test } from 'vitest';
import { recordOf } from '../../src/domain/execution/sandbox.ts';
import { NO_RECIPE } from '../../src/domain/recipe/written.ts';
import { startLocalGitHub } from '../../src/local/github/github.ts';
import { createSandbox } from '../../src/sandbox/bubblewrap.ts';
import { listen } from '../../src/system/listen.ts';
import { discardRunDisk } from '../../src/workspace/disk-cleanup.ts';
import { Mirror } from '../../src/workspace/mirror.ts';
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

  async function step(
    script,
    { worker = 'one', run = 'run', isLost = false, before = () => {}, during = () => {} } = {},
  ) {
    const disk = new RunDisk({ root: join(root, worker), sandbox, toolchains, checkpoints }, run, remote);
    const request = {
      name: 'build',
      snapshot,
      plan: {
        commit,
        recipe: { ...NO_RECIPE, setup },
        hosts: NO_HOSTS,
        workingHosts: NO_HOSTS,
        timeoutMs: 60_000,
        base: { name: 'main', commit },
      },
      signal: new AbortController().signal,
    };
    return disk.use(request, async (workspace) => {
      await before(workspace);
      await workspace.markDirty();
      const { output } = recordOf(script, await workspace.shell.run({ script, timeoutMs: 30_000, keepBytes: 9000 }));
      if (isLost) return {};
      during();
      const leftOut = await workspace.capture();
      await workspace.markClean();
      snapshot = workspace.snapshot;
      return {
        output,
        leftOut,
        arrival: workspace.arrival,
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

test('a workspace says whether it was created, kept or moved', async () => {
  const { step } = await startRun();
  const arrivals = [];
  for (const worker of ['one', 'one', 'two', 'one']) arrivals.push((await step('echo x >> a.txt', { worker })).arrival);
  expect(arrivals).toEqual(['created', 'kept', 'created', 'moved']);
});

describe("outside damage is never mistaken for the agent's work", () => {
  const OWN = 'one/workspaces/run/work-build';
  const MANY_FILES = 'mkdir node_modules; cd node_modules; touch $(seq 600)';
  const remove = (path) => rmSync(path, { recursive: true });

  test.for([
    ...['files/a.txt', 'files/dir', 'files/new', 'files', 'index', 'tmp'].map((path) => [`${OWN}/${path}`]),
    ...['one/workspaces/run/git', 'one/workspaces/run/git/info', 'one/mirrors'].map((path) => [path]),
    [`${OWN}/files/dir/b.txt`, MANY_FILES],
  ])('when %s is missing', async ([path, setup]) => {
    const { step, root } = await startRun(setup);
    await step('echo work > new');
    remove(join(root, path));
    expect(await step('cat a.txt dir/b.txt new')).toMatchObject({
      output: 'start\nstart\nwork',
      changed: ['new'],
      arrival: 'created',
    });
  });

  test('when a file was emptied, though changed timestamps alone cause no rebuild', async () => {
    const { step, root } = await startRun();
    await step('true');
    utimesSync(join(root, OWN, 'files/a.txt'), 5, 5);
    expect((await step('true')).arrival).toBe('kept');
    writeFileSync(join(root, OWN, 'files/a.txt'), '');
    expect(await step('cat a.txt')).toMatchObject({ output: 'start', changed: [] });
  });

  test.for(['workspace/files/dir', 'workspace/index', 'packs'])('when the prepared one lacks %s', async (path) => {
    const { step, root } = await startRun('echo setup > lock');
    await step('true');
    const [name] = readdirSync(join(root, 'one/prepared'));
    remove(join(root, 'one/prepared', name, path));
    expect(await step('cat dir/b.txt; touch new', { run: 'later' })).toMatchObject({
      output: 'start',
      changed: ['new'],
    });
  });

  test("when one of the run's objects is missing, which costs one attempt", async () => {
    const { step, root } = await startRun();
    const { output: sha } = await step('echo work > new; git hash-object new');
    remove(join(root, 'one/workspaces/run/git/objects', sha.slice(0, 2), sha.slice(2)));
    remove(join(root, OWN));
    await expect(step('true')).rejects.toThrow('git read-tree failed');
    expect(await step('cat new')).toMatchObject({ output: 'work', changed: ['new'] });
  });

  test('when it happens while the workspace is open', async () => {
    const { step, root } = await startRun();
    async function before(workspace) {
      await workspace.markDirty();
      await workspace.markClean();
      remove(join(root, OWN, 'files/dir'));
    }
    await expect(step('true', { before })).rejects.toThrow('from outside');
    const during = () => ['home', 'files/dir'].map((path) => remove(join(root, OWN, path)));
    await expect(step('true', { during })).rejects.toThrow('from outside');
    expect((await step('true')).changed).toEqual([]);
  });
});

test('a file that git cannot add is left out and named, and the others are kept', async () => {
  const { step } = await startRun();
  const attributes = '*.ps1 text working-tree-encoding=UTF-16\n*.odd working-tree-encoding=NONE';
  const first = await step(
    `echo '${attributes}' > .gitattributes; mkdir .GIT; ln -s a.txt .gitmodules; echo one | tee early run.ps1 a.odd .GIT/x 'git~1' late`,
  );
  expect(first.changed).toEqual(['.gitattributes', 'early', 'late']);
  expect(Object.fromEntries(first.leftOut.map(({ path, reason }) => [path, reason]))).toEqual({
    'run.ps1': expect.stringContaining('BOM is required'),
    'a.odd': expect.stringContaining('failed to encode'),
    '.gitmodules': 'git does not allow that name',
    '.GIT/x': 'git does not allow that name',
    'git~1': 'git does not allow that name',
  });
  expect((await step('true')).leftOut).toHaveLength(5);
  await step('echo one | tee $(seq -f %g.ps1 60)');
  expect(await step('touch more')).toMatchObject({ changed: expect.arrayContaining(['more']), arrival: 'kept' });
  expect((await step('rm -r *.ps1 *.odd .GIT git~1 .gitmodules')).leftOut).toEqual([]);
});

test.for([
  ['files', 'mkdir -p dir/out; (cd dir/out; seq 20001 | xargs touch)', 'dir/out/'],
  ['bytes', 'truncate -s 24M $(seq -f big%g 9)', ''],
])('past the limit on %s, the edits of that step and of later ones are kept', async ([, generate, folder]) => {
  const { step } = await startRun();
  const first = await step(`${generate}; echo edit >> a.txt; touch dir/new`);
  expect(first.changed).toEqual(['a.txt', 'dir/new']);
  expect(first.leftOut).toEqual([{ path: expect.any(String), reason: expect.stringContaining('exceed the limit') }]);
  expect(await step(`rm dir/b.txt; echo small > ${folder}small`)).toMatchObject({
    changed: ['a.txt', '-dir/b.txt', 'dir/new', `${folder}small`],
    leftOut: first.leftOut,
  });
  expect((await step('rm -rf dir/out big*')).leftOut).toEqual([]);
});

test('each of many quick edits of one size is seen', async () => {
  const { step, saved } = await startRun();
  await step('sleep 1.1');
  for (let round = 0; round < 10; round++) {
    await step(`echo ${round} > a.txt; touch -d 2020-01-01 a.txt`);
    await step('true');
  }
  expect(saved).toHaveLength(10);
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

test("the agent's own commits and resets do not affect the checkpoints", async () => {
  const { step } = await startRun();
  expect(await step('echo new > a.txt; git commit -qam Mine; git log --format=%s; rm -rf .git')).toMatchObject({
    output: 'Mine\nStart',
    changed: ['a.txt'],
  });
});

test('files that GitHub would reject are left out and named', async () => {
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

  test('are mounted under a workspace, which can change and remove their files without publishing them', async () => {
    const { step, root } = await startRun(LARGE);
    await step('rm -r node_modules; mkdir node_modules; touch own/deep/new; git mv dir moved; echo more >> lock');
    expect(await step('ls node_modules; ls own/deep')).toMatchObject({
      output: 'blob\nnew',
      changed: ['-dir/b.txt', 'lock', 'moved/b.txt'],
    });
    const isCopied = existsSync(join(root, 'one/workspaces/run/work-build/files/own/deep/blob'));
    expect(isCopied).toBe(!sandbox.canLayer);
  });

  test('stay under a workspace through quick steps, each of which sees the one before', async () => {
    const { step } = await startRun(LARGE);
    for (let round = 1; round <= 8; round++) {
      const { output } = await step(
        `touch node_modules/big/${round}; rm -f node_modules/big/${round - 1}; ls -m node_modules/big`,
      );
      expect(output).toBe(`${round}, blob, made`);
    }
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
    await evictPrepared(worker, 100_000, 1);
    expect(readdirSync(join(worker, 'prepared'))).toEqual([]);
    expect((await step('cat ~/made')).output).toMatch(new RegExp(`^(?!${output})\\d{19}$`));
  });

  test('are evicted when they exceed the limit', async () => {
    const { step, root } = await startRun(LARGE);
    const worker = join(root, 'one');
    await step('true');
    await discardRunDisk(worker, 'run');
    expect([await evictPrepared(worker, 20_000), readdirSync(join(worker, 'prepared'))]).toEqual([1, []]);
  });

  test('are not kept for later runs when setup fails', async () => {
    const { step } = await startRun('date +%s%N > ~/made; false');
    const { output } = await step('cat ~/made');
    expect((await step('cat ~/made', { run: 'later' })).output).not.toBe(output);
  });
});

test.for([
  [403, 'GitHubRefused'],
  [404, 'GitHubRefused'],
  [503, 'GitHubUnavailable'],
])('a fetch that is answered with %i is %s', async ([status, code]) => {
  const { origin, close } = await listen(new Hono().all('*', (c) => c.body(null, status)));
  const mirror = new Mirror(scratchFolder(), { repoId: 1, url: `${origin}/a/b.git`, token: async () => 'token' });
  await expect(mirror.ensureCommit('a'.repeat(40)).finally(close)).rejects.toMatchObject({ code, retryable: true });
});

test('a lock that a killed git left in the mirror blocks no fetch', async () => {
  const repo = await github.createRepo('a/locked', 'main');
  const commit = await repo.writeCommit(await repo.writeTree(undefined, []), [], 'Start');
  await repo.git(['update-ref', 'refs/tags/v1', commit]);
  const mirror = new Mirror(scratchFolder(), { repoId: 1, url: repo.folder });
  await mirror.ensureCommit(commit);
  mkdirSync(join(mirror.objects, '../refs/tags'), { recursive: true });
  writeFileSync(join(mirror.objects, '../refs/tags/v1.lock'), '');
  expect(await mirror.fetchTags(undefined)).toBe(`${commit} refs/tags/v1\n`);
});
