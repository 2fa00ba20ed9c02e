import { describe } from 'vitest';
import { BOT, headOf, STRANGER } from '../support/scenario.ts';
import { ask, built, FIX_GREETING, held, put, run, swap } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const { test } = useStack();

/**
 * Sets up a repository with Pullhand's pull request open. `later` holds the builder's replies for the runs that follow.
 */
async function withOwnPull(given, later, options = {}) {
  const s = await given({ ...options, script: { build: [...(options.first ?? [FIX_GREETING, built()]), ...later] } });
  await s.mention('mind the comma');
  return [s, await s.pull()];
}

describe.concurrent('a review', () => {
  test('gets one run, one commit and a reply in each thread, knowing what went before', async ({ given, expect }) => {
    const result = () => built({ replies: [{ thread: s.repo.reviewComments[0].id, text: 'Added a header.' }] });
    const s = await given({
      hasAllStages: true,
      script: { build: [ask('Which word?'), FIX_GREETING, built(), run('echo "# Greets." >> greet.sh'), result] },
    });
    await s.mention();
    await s.until('waiting');
    await s.say('Say Hello.');
    const pull = await s.pull();
    const before = await s.repo.head(headOf(pull));
    const body = pull.body;

    await s
      .review(pull, 'changes_requested', 'I object.', ['Not from me.'], STRANGER)
      .then((comments) => s.repo.reviewComments.splice(0, comments.length));
    const threads = await s.review(pull, 'changes_requested', 'Almost.', ['Add a header.', 'Is this portable?']);
    expect(await s.until('passed', 1)).toMatchObject({ pipeline: 'revise', issue: pull.number });
    expect([await s.repo.resolve(`${headOf(pull)}^`), pull.body]).toEqual([before, body]);
    expect(s.model.prompt('build')).toMatch(
      /Do greet[\s\S]*Say Hello\.[\s\S]*Almost\.[\s\S]*on greet\.sh:1:\nAdd a header/,
    );
    expect(s.repo.reviewComments.filter(({ user }) => user.login === BOT)).toMatchObject([
      { in_reply_to_id: threads[0].id, body: expect.stringContaining('Added a header.') },
      { in_reply_to_id: threads[1].id, body: expect.stringContaining('Please check whether it resolves this') },
    ]);
    expect(s.said(pull)).toEqual([expect.stringMatching(/Pushed \w{7}[\s\S]*✅[\s\S]*\| passed \|/)]);

    await s.review(pull, 'approved', 'Good.');
    await s.review(pull, 'commented', null, [{ body: 'Just a thought.', in_reply_to_id: threads[0].id }]);
    await s.dispatched();
    expect(await s.runs()).toHaveLength(2);
  });

  test("of someone's own pull request starts nothing without a mention", async ({ given, expect }) => {
    const s = await given();
    const pull = await s.openPull({ theirs: 'x' });
    await s.review(pull, 'changes_requested', 'No.');
    await s.dispatched();
    expect(await s.runs()).toEqual([]);
    const [comment] = await s.review(pull, 'commented', null, ['@helper mend this line']);
    expect(await s.pull()).toMatchObject({ title: 'Their title', body: 'Their body' });
    expect(await s.changed('topic')).toEqual(['greet.sh', 'theirs']);
    expect(s.repo.reactions).toEqual([{ subject: comment.id, content: 'eyes' }]);
  });

  test('that makes the check pass removes the warning from a draft', async ({ given, expect }) => {
    const first = [swap('greet.sh', 'Go away', 'Hi'), built()];
    const [s, pull] = await withOwnPull(given, [swap('greet.sh', 'Hi', 'Hello'), built()], {
      first,
      settings: { fix_rounds: 0 },
    });
    expect(pull.pull_request.draft).toBe(true);
    await s.mention('say Hello', { on: pull });
    await s.until('passed', 1);
    expect([pull.pull_request.draft, pull.body.includes('The check fails with this change')]).toEqual([false, false]);
  });
});

describe.concurrent('a push during the work', () => {
  test('stays, and the change is checked again on top of it', async ({ given, expect }) => {
    const s = await given({
      script: { build: [() => s.push({ later: 'x' }, 'topic').then(() => FIX_GREETING), built()] },
    });
    await s.mention('fix it', { on: await s.openPull({ earlier: 'x' }) });
    const { artifacts } = await s.until('passed');
    const theirs = await s.repo.resolve('topic^');
    expect([await s.changed(theirs), await s.changed('topic')]).toEqual([
      ['earlier', 'later'],
      ['earlier', 'greet.sh', 'later'],
    ]);
    expect(artifacts.findLast(({ kind }) => kind === 'check').content).toMatchObject({
      commit: theirs,
      tree: await s.repo.resolve('topic^{tree}'),
    });
  });

  test('that conflicts goes to the builder with its markers', async ({ given, expect }) => {
    const race = () => s.push({ 'greet.sh': 'printf "Go away, %s\\n" "$1"\n' }, 'topic').then(() => FIX_GREETING);
    const merged = 'printf "Hello, %s\\n" "$1"\n';
    const s = await given({
      script: { build: [race, built(), run('cat greet.sh'), built(), put('greet.sh', merged), built()] },
    });
    await s.mention('fix it', { on: await s.openPull({ earlier: 'x' }) });
    await s.until('passed');
    expect(s.model.toolResults('build')[1]).toMatch(/<{7}[\s\S]*Hello[\s\S]*={7}[\s\S]*printf/);
    expect(await s.file('topic', 'greet.sh')).toBe(merged);
  });

  test('that removes a commit is not undone', async ({ given, expect }) => {
    const reset = async () =>
      s.repo.git(['update-ref', 'refs/heads/topic', await s.repo.resolve('topic^')]).then(() => FIX_GREETING);
    const s = await given({ script: { build: [reset, built()] } });
    const pull = await s.openPull({ kept: 'x' });
    await s.push({ secret: 'x' }, 'topic');
    await s.mention('fix it', { on: pull });
    await s.until('passed');
    expect(await s.changed('topic')).toEqual(['greet.sh', 'kept']);
  });
});

describe.concurrent("someone else's pull request", () => {
  test('from a fork is continued in a new one, under the rules of the base', async ({ given, expect }) => {
    const s = await given();
    const theirs = await s.openPull({ 'AGENTS.md': 'PLANTED' }, { by: STRANGER, isFromFork: true });
    await s.mention('finish this', { on: theirs });
    const ours = await s.pull();
    expect([headOf(ours), await s.changed(headOf(ours))]).toEqual([
      'pullhand/2-their-title',
      ['AGENTS.md', 'greet.sh'],
    ]);
    expect(ours.body).toContain('Continues #2');
    expect(s.model.prompt('build').replace(/<untrusted>\ndiff[\s\S]*?<\/untrusted>/, '')).not.toContain('PLANTED');
  });

  test('gets no unfinished work when it is closed', async ({ given, expect }) => {
    const stuck = held(built());
    const s = await given({ script: { build: [FIX_GREETING, stuck] } });
    const pull = await s.openPull({ theirs: 'x' });
    await s.mention('fix it', { on: pull });
    await stuck.asked;
    await s.close(pull);
    const { branch } = await s.until('cancelled');
    stuck.release();
    expect([await s.changed('topic'), await s.changed(branch)]).toEqual([['theirs'], ['greet.sh', 'theirs']]);
    await s.mention('again', { on: pull });
    expect((await s.until('failed', 1)).error_code).toBe('PullRequestClosed');
  });

  test('is not repaired unprompted', async ({ given, expect }) => {
    const s = await given();
    await s.openPull({ 'greet.sh': 'echo theirs\n' });
    await s.failCi('topic', 'unit');
    await s.push({ 'greet.sh': 'echo ours\n' });
    await s.dispatched();
    expect(await s.runs()).toEqual([]);
  });
});

describe.concurrent('unprompted repair', () => {
  test('gets the failing step of the log, and reports once when it reaches its limit', async ({ given, expect }) => {
    const [s, pull] = await withOwnPull(given, [put('.lintrc', 'x'), built()], { settings: { fix_ci: 1 } });
    const lines = [
      '##[group]Run setup',
      'UNRELATED',
      '##[group]Run lint',
      'no .lintrc',
      '##[error]Exit code 1',
      'CLEANUP',
    ];
    await s.failCi(headOf(pull), 'lint', lines.map((line) => `2026-12-21T10:00:00.0000000Z ${line}\n`).join(''));
    await s.failCi(headOf(pull), 'lint (other platform)');
    await s.until('passed', 1);
    expect(s.model.prompt('build')).toContain(
      'Job: lint\n\n##[group]Run lint\nno .lintrc\n##[error]Exit code 1\n</untrusted>',
    );

    for (const name of ['lint', 'unit']) await s.failCi(headOf(pull), name);
    await s.dispatched();
    expect(await s.runs()).toHaveLength(2);
    expect(s.said(pull).filter((body) => body.includes('`fix_ci` (1)'))).toHaveLength(1);
  });

  test('is also triggered by a commit status', async ({ given, expect }) => {
    const [s, pull] = await withOwnPull(given, [put('CHANGELOG', 'x'), built()]);
    const status = {
      sha: await s.repo.head(headOf(pull)),
      context: 'changelog',
      state: 'failure',
      description: 'No entry found',
    };
    s.repo.statuses.push(status);
    await s.announce('status', { ...status, branches: [{ name: headOf(pull) }] }, 'ci[bot]');
    await s.until('passed', 1);
    expect(s.model.prompt('build')).toContain('Job: changelog\n\nNo entry found');
  });

  test('skips a failure that the base has too, and says so once', async ({ given, expect }) => {
    const [s, pull] = await withOwnPull(given, []);
    for (const branch of ['main', headOf(pull), headOf(pull)]) await s.failCi(branch, 'flaky');
    await s.dispatched();
    expect(await s.runs()).toHaveLength(1);
    expect(s.said(pull)).toEqual([expect.stringContaining('fails on `main` too')]);
  });

  test('repairs a new failure in a job that fails on the base too, and reads each log once', async ({
    given,
    expect,
  }) => {
    const [s, pull] = await withOwnPull(given, [put('mended', 'x'), built()]);
    const log = (...tests) =>
      [
        '##[group]Run pytest',
        ...tests.map((name) => `FAILED a.py::${name} - no`),
        `${tests.length} failed in 1s`,
        '##[error]Exit code 1',
      ]
        .map((line) => `${new Date().toISOString()} ${line}\n`)
        .join('');
    await s.failCi('main', 'lint', log('style'));
    await s.failCi('main', 'unit', log('clock'));
    await s.failCi(headOf(pull), 'lint', log('style'));
    await s.dispatched();
    expect(s.said(pull)).toEqual([expect.stringContaining('fails on `main` too')]);

    // A second download would now find that the pull request's `lint` fails in a new way.
    s.repo.checkRuns[0].log = log('other');
    await s.failCi(headOf(pull), 'unit', log('clock', 'greets'));
    await s.until('passed', 1);
    expect(s.model.prompt('build')).toMatch(
      /Job: unit\n\n.*are new.*\n- The test: a\.py::greets\n\n[\s\S]*Job: lint\n\n.*the same way on the base/,
    );
  });

  test("skips a job that fails on the base too, if the base's log cannot be read", async ({ given, expect }) => {
    const [s, pull] = await withOwnPull(given, []);
    await s.failCi('main', 'unit');
    await s.failCi(headOf(pull), 'unit', 'Error: something else');
    await s.dispatched();
    expect(await s.runs()).toHaveLength(1);
    expect(s.said(pull)).toEqual([expect.stringContaining('fails on `main` too')]);
  });

  test("resolves a conflict by a merge commit, without sending the base's own changes", async ({ given, expect }) => {
    const merged = '# Greets.\necho "Hello, $1";\n';
    const [s, pull] = await withOwnPull(given, [put('greet.sh', merged), built()]);
    const ours = await s.repo.head(headOf(pull));
    const theirs = await s.push({
      'greet.sh': '# Greets.\necho "Go away, $1";\n',
      '.github/workflows/ci.yml': 'on: push\n',
    });
    await s.until('passed', 1);
    expect(await s.git('log', '-1', '--format=%P', headOf(pull))).toBe(`${ours} ${theirs}\n`);
    expect(await s.file(headOf(pull), 'greet.sh')).toBe(merged);
    expect(s.writes.filter(({ body }) => body.includes('on: push'))).toEqual([]);
  });

  test('publishes no markers, and does not try the same head twice', async ({ given, expect }) => {
    const [s, pull] = await withOwnPull(given, [built(), built(), built()]);
    const ours = await s.repo.head(headOf(pull));
    await s.push({ 'greet.sh': 'echo "Go away, $1";\n' });
    expect((await s.until('failed', 1)).error_code).toBe('UnresolvedConflict');
    await s.push({ other: 'x' });
    await s.dispatched();
    expect([await s.repo.head(headOf(pull)), (await s.runs()).length]).toEqual([ours, 2]);
  });
});
