import { describe } from 'vitest';
import { headOf } from '../support/scenario.ts';
import { built, FIX_GREETING, judged, put, run } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const { test, stack } = useStack();

const mendEachTime = ({ messages }) => (messages.some(({ role }) => role === 'tool') ? built() : FIX_GREETING);

describe.concurrent('writing to GitHub', () => {
  test('does each write once when every response is lost', async ({ given, expect }) => {
    const s = await given();
    for (const write of [
      /^POST \/issues\/1\/comments/,
      /^POST \/git\/commits/,
      /^POST \/git\/refs/,
      /^POST \/pulls$/,
    ]) {
      s.fault(write, { isApplied: true, status: 502 });
    }
    await s.mention();
    const head = headOf(await s.pull());
    expect([s.repo.pulls.length, s.said().length, await s.repo.branches()]).toEqual([1, 1, ['main', head]]);
    expect(await s.git('rev-list', '--count', `main..${head}`)).toBe('1\n');
  });

  test('waits as long as a rate limit says, holding no lock', async ({ given, expect }) => {
    const s = await given();
    const limit = s.fault(/^POST \/git\/trees/, {
      status: 403,
      message: 'You have exceeded a secondary rate limit',
      headers: { 'retry-after': '4' },
    });
    const tries = () => s.calls.filter(({ line }) => line === 'POST /git/trees');
    await s.mention();
    await expect.poll(() => limit.times).toBe(0);
    await expect.poll(() => stack.pullhand.valkey.get(`pullhand:repo:${s.repo.id}:pr_lock`)).toBeNull();
    expect(tries()).toHaveLength(1);
    await s.pull();
    expect(tries()[1].at - tries()[0].at).toBeGreaterThanOrEqual(4000);
  });

  test('gets a new token when one is refused', async ({ given, expect }) => {
    function revoke() {
      for (const [token, { repo }] of stack.github.apps.grants)
        if (repo === s.repo) stack.github.apps.grants.delete(token);
      return FIX_GREETING;
    }
    const s = await given({ script: { build: [revoke, built()] } });
    await s.mention();
    expect(await s.changed(headOf(await s.pull()))).toEqual(['greet.sh']);
  });

  test('posts the status comment again if someone deletes it', async ({ given, expect }) => {
    const s = await given();
    s.fault(/^POST \/pulls$/, { meanwhile: () => s.repo.comments.splice(1) });
    await s.mention();
    await s.pull();
    expect(s.said()).toEqual([expect.stringContaining('Opened #2')]);
  });

  test.for([
    ['taken', 'pullhand/1-the-greeting-is-rude', 'pullhand/1-the-greeting-is-rude-2'],
    ['blocked from below', 'pullhand/1-the-greeting-is-rude/old', 'pullhand/1-the-greeting-is-rude-2'],
    ['blocked from above', 'pullhand', 'pullhand-1-the-greeting-is-rude'],
  ])('picks another name for a branch that is %s', async ([, existing, wanted], { given, expect }) => {
    const s = await given();
    const theirs = await s.push({ theirs: 'x' }, existing);
    await s.mention();
    expect([headOf(await s.pull()), await s.repo.head(existing)]).toEqual([wanted, theirs]);
  });

  test('picks another name when one is taken at the last moment', async ({ given, expect }) => {
    const s = await given();
    s.fault(/^POST \/git\/refs/, { meanwhile: () => s.push({ theirs: 'x' }, 'pullhand/1-the-greeting-is-rude') });
    await s.mention();
    expect(await s.changed(headOf(await s.pull()))).toEqual(['greet.sh']);
  });

  test('opens an ordinary pull request where drafts are not supported', async ({ given, expect }) => {
    const s = await given({ settings: { draft: true } });
    s.fault(/^POST \/pulls$/, { status: 422, message: 'Draft pull requests are not supported in this repository.' });
    await s.mention();
    expect(await s.pull()).toMatchObject({ title: '[Draft] Greet politely', pull_request: { draft: false } });
  });

  test('waits for approval while a rule refuses the branch', async ({ given, expect }) => {
    const s = await given({ hasAllStages: true });
    s.fault(/^POST \/git\/refs/, {
      times: 2,
      status: 422,
      message: 'Repository rule violations found\n\nCreations are restricted.',
    });
    await s.mention();
    const waiting = await s.until('waiting');
    expect(waiting).toMatchObject({
      branch: null,
      approvals: [
        { approver: 'branch-protection', decision: 'pending', comment: expect.stringContaining('restricted') },
      ],
    });
    expect(waiting.stages).toContainEqual({ name: 'publish', status: 'awaiting_approval' });
    await s.mention('approve');
    await expect.poll(() => s.said().length).toBe(3);
    await s.mention('approve');
    expect((await s.until('passed')).approvals.map(({ decision }) => decision)).toEqual(['approved', 'approved']);
    expect(s.calls.filter(({ line }) => line === 'POST /git/commits')).toHaveLength(1);
  });

  test('names the missing permission, and shows the work that it could not publish', async ({ given, expect }) => {
    const s = await given({
      script: { build: [FIX_GREETING, put('.github/workflows/ci.yml', 'on: push\n'), built()] },
    });
    s.repo.quirks.guardsWorkflows = true;
    await s.mention();
    expect(await s.until('failed')).toMatchObject({ error_code: 'GitHubForbidden', branch: null });
    expect(s.said()[1]).toMatch(/`workflows` permission[\s\S]*\+echo "Hello, \$1"/);
  });

  test('names the permission that GitHub says it wanted', async ({ given, expect }) => {
    const s = await given();
    s.fault(/^POST \/pulls$/, {
      times: 99,
      status: 403,
      message: 'Resource not accessible by integration',
      headers: { 'x-accepted-github-permissions': 'pull_requests=write' },
    });
    await s.mention();
    const { branch } = await s.until('failed');
    expect(s.said()[1]).toMatch(new RegExp(`pull_requests=write[\\s\\S]*${branch}`));
  });

  test('keeps submodules and LFS pointers, and says what it had to leave out', async ({ given, expect }) => {
    const s = await given({
      files: {
        vendor: { mode: '160000', sha: 'a'.repeat(40) },
        '.gitattributes': '*.psd filter=lfs\n',
        'logo.psd': 'pointer\n',
      },
      script: {
        build: [
          FIX_GREETING,
          put('vendor/patched.c', 'x'),
          run('echo pixels > logo.psd; git init -q nested; touch nested/x'),
          built(),
        ],
      },
    });
    await s.mention();
    const pull = await s.pull();
    expect(await s.changed(headOf(pull))).toEqual(['greet.sh']);
    expect(s.model.toolResults('build')[1]).toContain('submodule');
    expect(pull.body).toMatch(/`logo\.psd`: it is stored in Git LFS[\s\S]*`nested\/`: it is a git repository/);
  });
});

describe.concurrent('a base that moves', () => {
  test('in other files does not affect the run', async ({ given, expect }) => {
    const s = await given({ script: { build: [() => s.push({ other: 'x' }).then(() => FIX_GREETING), built()] } });
    await s.mention();
    expect(await s.changed(headOf(await s.pull()))).toEqual(['greet.sh']);
  });

  test('at all, under the strict policy, fails the run with a report and starts a fresh one', async ({
    given,
    expect,
  }) => {
    const s = await given({
      settings: { stale_base: 'strict' },
      script: { build: [() => s.push({ other: 'x' }).then(() => FIX_GREETING), built(), FIX_GREETING, built()] },
    });
    const before = await s.repo.head();
    await s.mention();
    const { artifacts } = await s.until('failed');
    const after = await s.repo.head();
    expect(artifacts.find(({ kind }) => kind === 'failure_report').content).toEqual({
      error: 'StaleBaseBranch',
      base_branch: 'main',
      observed_head: after,
      expected_parent: before,
    });
    expect(await s.repo.resolve(`${headOf(await s.pull(1))}^`)).toBe(after);
  });

  test('starts the fresh run when its push is delivered late', async ({ given, expect }) => {
    async function moveQuietly() {
      await s.repo.git([
        'update-ref',
        'refs/heads/main',
        await s.commit({ 'greet.sh': '# Greets.\necho "Go away, $1"\n' }, await s.repo.head()),
      ]);
      await stack.db.rows('DELETE FROM inbox WHERE lane = $1', [`push:${s.repo.id}:main`]);
      return FIX_GREETING;
    }
    const s = await given({ script: { build: [moveQuietly, built(), FIX_GREETING, built()] } });
    await s.mention();
    await s.until('failed');
    await s.dispatched();
    expect(await s.runs()).toHaveLength(1);
    await s.announce('push', { ref: 'refs/heads/main' });
    expect(await s.file(headOf(await s.pull(1)), 'greet.sh')).toBe('# Greets.\necho "Hello, $1"\n');
  });

  test('during every run causes three restarts, and then the work is kept', async ({ given, expect }) => {
    const s = await given({
      script: {
        build: mendEachTime,
        review: () =>
          s.push({ 'greet.sh': `echo "Go away, $1" # ${s.model.requests.length}\n` }).then(() => judged('proceed')),
      },
    });
    await s.mention();
    const last = await s.until('failed', 3);
    await s.dispatched();
    expect((await s.runs()).map(({ error_code }) => error_code)).toEqual(Array(4).fill('StaleBaseBranch'));
    expect(await s.repo.branches()).toEqual(['main', last.branch]);
    expect(s.said().at(-1)).toContain('`@helper retry`');
  });
});
