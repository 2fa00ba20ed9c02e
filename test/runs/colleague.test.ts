import { generateKeyPairSync } from 'node:crypto';
import { describe } from 'vitest';
import { now } from '../../src/local/github/repository.ts';
import { BOT, headOf, STRANGER, WRITER } from '../support/scenario.ts';
import { built, FIX_GREETING, held, put, run } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const { test, stack } = useStack();

async function withOwnPull(given, later, options?) {
  const s = await given({ ...options, script: { build: [FIX_GREETING, built(), ...later] } });
  await s.mention();
  return [s, await s.pull()];
}

const repliesTo = (s, { id }) =>
  s.repo.reviewComments.filter((each) => each.in_reply_to_id === id).map(({ body }) => body);
const messageOf = (s, pull) => s.git('show', '-s', '--format=%B', headOf(pull));

describe.concurrent('no change', () => {
  test('answers a question, knowing the diff, the issue and its own replies', async ({ given, expect }) => {
    const [s, pull] = await withOwnPull(given, [built({ summary: 'Yes, names with spaces work.' }), built()]);
    const head = await s.repo.head(headOf(pull));
    await s.say('It happens on Tuesdays.', { by: STRANGER });
    await s.mention('does it take spaces?', { on: pull });
    const { stages } = await s.until('passed', 1);
    expect(stages.map(({ status }) => status)).toEqual(['passed', 'passed', 'skipped', 'skipped', 'passed']);
    expect(s.said(pull)).toEqual([
      expect.stringContaining('Nothing was changed'),
      expect.stringContaining('with spaces'),
    ]);
    expect([await s.repo.head(headOf(pull)), s.model.of('verify').length]).toEqual([head, 1]);
    expect(s.model.prompt('build')).toMatch(/\+echo "Hello[\s\S]*It says "Go away"[\s\S]*on Tuesdays/);

    await s.mention('sure?', { on: pull });
    await s.until('passed', 2);
    expect(s.model.prompt('build')).toMatch(/<pullhand author="helper\[bot\]">\n\*\*Wren.*\n\nYes, names with spaces/);
  });

  test("answers a review's body as well as its one thread", async ({ given, expect }) => {
    const replies = () => [{ thread: s.repo.reviewComments[0].id, text: 'It is.' }];
    const [s, pull] = await withOwnPull(given, [() => built({ summary: 'No docs are needed.', replies: replies() })]);
    const [thread] = await s.review(pull, 'commented', 'Does it need docs?', ['Is this portable?']);
    await s.until('passed', 1);
    expect([...repliesTo(s, thread), s.said(pull).at(-1)]).toEqual([
      expect.stringContaining('It is.'),
      expect.stringContaining('No docs'),
    ]);
  });

  test('answers a reviewer in the thread, and ignores thanks and small talk', async ({ given, expect }) => {
    const [s, pull] = await withOwnPull(given, [built({ summary: 'Echo is POSIX.' })]);
    await s.review(pull, 'approved', 'Thanks @helper!', ['Nice catch']);
    await s.review(pull, 'commented', '', ['@colleague what do you think?']);
    await s.mention('thank you, great work 🎉', { on: pull });
    await s.dispatched();
    expect(await s.runs()).toHaveLength(1);

    const [thread] = await s.review(pull, 'commented', '', ['Is this portable?']);
    await s.until('passed', 1);
    await s.review(pull, 'commented', '', [{ body: 'I see, my mistake.', in_reply_to_id: thread.id }]);
    await s.dispatched();
    expect([repliesTo(s, thread)[0], s.said(pull).length, (await s.runs()).length]).toEqual([
      expect.stringMatching(/Echo is POSIX.\n\nNothing was changed/),
      1,
      2,
    ]);
  });
});

describe.concurrent("the pull request's state", () => {
  test('the base is merged on request, and the pull request is not called ready before that', async ({
    given,
    expect,
  }) => {
    const build = [FIX_GREETING, built(), built({ summary: 'Both changed it.' }), put('notes.txt', 'both\n'), built()];
    const s = await given({ files: { 'notes.txt': 'old\n' }, script: { build } });
    const pull = await s.openPull({ 'notes.txt': 'theirs\n' });
    const base = await s.push({ 'notes.txt': 'ours\n' });
    await s.mention('fix the greeting', { on: pull });
    await s.until('passed');
    expect(s.said(pull)[0]).toMatch(/conflicts remain[\s\S]*`notes.txt`/);
    expect(s.said(pull)[0]).not.toContain('ready');

    const head = await s.repo.head('topic');
    await s.mention('why is there a conflict?', { on: pull });
    await s.until('passed', 1);
    expect([await s.repo.head('topic'), s.said(pull).at(-1)]).toEqual([head, expect.stringContaining('Both changed')]);

    await s.mention('resolve the conflicts', { on: pull });
    await s.until('passed', 2);
    expect(await s.git('show', '-s', '--format=%P', 'topic')).toBe(`${head} ${base}\n`);
    expect(s.said(pull).at(-1)).toContain('ready for another look');
  });

  test('a question about a conflict without markers is answered, and the file is named', async ({ given, expect }) => {
    const s = await given({ files: { 'notes.txt': 'old\n' }, script: { build: [built({ summary: 'It is gone.' })] } });
    const pull = await s.openPull({ 'notes.txt': 'theirs\n' });
    await s.push({ 'notes.txt': null });
    const head = await s.repo.head('topic');
    await s.mention('why is there a conflict?', { on: pull });
    await s.until('passed');
    expect([await s.repo.head('topic'), s.said(pull)[0]]).toEqual([
      head,
      expect.stringContaining('conflicts with `main` in `notes.txt`'),
    ]);
  });

  test('the builder is given a failing job that no repair is handling', async ({ given, expect }) => {
    const s = await given();
    const pull = await s.openPull({ 'a.txt': 'a\n' });
    await s.failCi('topic', 'lint', 'Line 1 is rude');
    await s.mention('mend CI', { on: pull });
    await s.until('passed');
    expect(s.model.prompt('build')).toMatch(/Job: lint[\s\S]*Line 1 is rude/);
  });

  test('a repair is told about a job that fails during its last model call', async ({ given, expect }) => {
    const last = held(built({ summary: 'It is flaky.' }));
    const [s, pull] = await withOwnPull(given, [last, put('slow.txt', 'x'), built()]);
    await s.failCi(headOf(pull), 'lint', 'Timed out');
    await last.asked;
    await s.failCi(headOf(pull), 'slow', 'slow.txt is missing');
    await s.dispatched();
    last.release();
    await s.until('passed', 1);
    expect(s.model.prompt('build').match(/slow.txt is missing|Timed out/g)).toEqual([
      'Timed out',
      'slow.txt is missing',
    ]);
    expect(await s.changed(headOf(pull))).toEqual(['greet.sh', 'slow.txt']);
  });

  test('a job that fails after a repair that made no commit gets its own repair', async ({ given, expect }) => {
    const [s, pull] = await withOwnPull(given, [built({ summary: 'It is flaky.' }), put('slow.txt', 'x'), built()]);
    await s.failCi(headOf(pull), 'lint', 'Timed out');
    await s.until('passed', 1);
    await s.failCi(headOf(pull), 'lint', 'Timed out');
    await s.dispatched();
    expect(await s.runs()).toHaveLength(2);
    await s.failCi(headOf(pull), 'slow', 'slow.txt is missing');
    await s.until('passed', 2);
    expect(await s.changed(headOf(pull))).toEqual(['greet.sh', 'slow.txt']);
  });

  test('each comment keeps its location, and a reply goes to a thread that the request pointed to', async ({
    given,
    expect,
  }) => {
    let threads;
    const replies = () => [threads[0].id, 999].map((thread) => ({ thread, text: 'Kept it.' }));
    const first = held(FIX_GREETING);
    const s = await given({ script: { build: [first, () => built({ replies: replies() })] } });
    const pull = await s.openPull({ 'a.txt': 'a\n' });
    const diff_hunk = '@@ -1,4 +1,2 @@\n apple\n-quince\n-medlar';
    const deleted = { body: 'Still needed.', side: 'LEFT', start_line: 2, line: 3, diff_hunk };
    const outdated = { body: '```suggestion\npear\n```', line: null, original_line: 7 };
    threads = await s.review(pull, 'commented', '', [deleted, outdated], 'linter[bot]');
    await s.mention('see the review', { on: pull });
    await first.asked;
    await s.review(pull, 'commented', '', [{ body: '@helper this too', line: 9, diff_hunk: '@@ -0,0 +9 @@\n+plum' }]);
    await s.dispatched();
    first.release();
    await s.until('passed');
    const prompt = s.model.prompt('build');
    expect(prompt).toMatch(/greet.sh:2-3 \(as the base has it[\s\S]*<untrusted>\n-quince\n-medlar\n</);
    expect(prompt).toMatch(/greet.sh:7 \(outdated.*\n\n```suggestion\npear/);
    expect(prompt).toMatch(/greet.sh:9:\nthis too[\s\S]*<untrusted>\n.*greet.sh:9\n\n\+plum/);
    expect(threads.map((thread) => repliesTo(s, thread))).toEqual([[expect.stringContaining('Kept it.')], []]);
  });
});

describe.concurrent('follow-ups', () => {
  test('go from the issue to its open pull request, unless they name a branch', async ({ given, expect }) => {
    const [s, pull] = await withOwnPull(given, [put('more.txt', 'x'), built(), FIX_GREETING, built()]);
    await s.mention('add more');
    expect((await s.until('passed', 1)).issue).toBe(pull.number);
    expect(await s.changed(headOf(pull))).toEqual(['greet.sh', 'more.txt']);
    expect(s.said().at(-1)).toContain('I forwarded this to #2');
    await s.mention('--branch other/try once more');
    expect(headOf(await s.pull(2))).toBe('other/try');
  });

  test('include `continue`, but not a late request or a review after the merge', async ({ given, expect }) => {
    const [s, pull] = await withOwnPull(given, [put('more.txt', 'x'), built()]);
    const missed = { id: 1, body: '@helper fix it', user: { login: WRITER }, created_at: now() };
    await s.announce('issue_comment', { action: 'created', issue: s.issue, comment: missed });
    await s.says(/was delivered late/);
    await s.mention('continue');
    expect((await s.until('passed', 1)).issue).toBe(pull.number);

    await s.close(pull);
    await s.review(pull, 'commented', '', ['In hindsight, this could be shorter.']);
    await s.dispatched();
    expect(await s.runs()).toHaveLength(2);
  });

  test("count a mention in a new pull request's body", async ({ given, expect }) => {
    const s = await given();
    await s.push({ 'a.txt': 'a\n' }, 'topic');
    await s.hub.openIssue(s.repo, WRITER, 'Mine', '@helper finish this', { head: 'topic', base: 'main', draft: false });
    expect((await s.until('passed')).pipeline).toBe('revise');
  });

  test('count a new issue whose body only thanks', async ({ given, expect }) => {
    const s = await given();
    await s.hub.openIssue(s.repo, WRITER, 'The greeting is rude', '@helper thanks!');
    expect((await s.until('passed')).pipeline).toBe('implement');
  });

  test('count a mention that its author adds by editing, once', async ({ given, expect }) => {
    const s = await given();
    const edit = async (comment, body, by = WRITER) => {
      const changes = { body: { from: comment.body } };
      Object.assign(comment, { body, updated_at: now() });
      await s.announce('issue_comment', { action: 'edited', issue: s.issue, comment, changes }, by);
      await s.dispatched();
      await s.dispatched();
    };
    await edit(await s.say('please fix', { by: STRANGER }), '@helper please fix');
    const asked = await s.mention('help');
    for (const body of ['never mind', '@helper fix it']) await edit(asked, body);
    expect(await s.runs()).toEqual([]);

    const own = await s.say('please fix');
    await edit(own, '@helper please fix');
    await s.pull();
    for (const body of ['@helper please fix this', 'please fix', '@helper again']) await edit(own, body);
    expect(await s.runs()).toHaveLength(1);
  });

  test('stop after ten reviews in a row without a mention', async ({ given, expect }) => {
    const [s, pull] = await withOwnPull(given, Array(10).fill(built()));
    for (let round = 1; round <= 10; round++) {
      await s.review(pull, 'commented', '', ['Consider this.']);
      await s.until('passed', round);
    }
    await s.review(pull, 'commented', '', ['Consider this.']);
    await s.says(/10 reviews in a row/, pull);
    expect(await s.runs()).toHaveLength(11);
  });
});

describe.concurrent("Pullhand's own pull request description", () => {
  test("is corrected, and a person's edits stay", async ({ given, expect }) => {
    const correct = (word) =>
      built({ closes: false, pull_request: { title: `fix: ${word}`, summary: `Costs $& ${word}.` } });
    const [s, pull] = await withOwnPull(given, [correct('one'), correct('two')]);
    pull.body = `A note of mine.\n\n${pull.body}`.replaceAll('\n', '\r\n');
    await s.mention('correct it', { on: pull });
    await s.until('passed', 1);
    expect([pull.title, pull.body]).toEqual([
      'fix: one',
      expect.stringMatching(/^A note[\s\S]*\nCosts \$& one.\n\n<details>[\s\S]*\nPart of #1\n/),
    ]);
    expect(pull.body).not.toContain('was rude');

    pull.title = 'My title';
    await s.mention('again', { on: pull });
    await s.until('passed', 2);
    expect([pull.title, pull.body]).toEqual(['My title', expect.stringContaining('Costs $& two.')]);
    expect(s.said(pull).at(-1)).toContain("edited this pull request's title");
  });
});

describe.concurrent('conventions', () => {
  test('shape the branch, the commit and the body', async ({ given, expect }) => {
    stack.hub.accounts.set(WRITER, 7).set(BOT, 8);
    const summary = `## Why\n\nThe **greeting** was rude to @someone, ${'and to others, '.repeat(8)}as [seen](https://example.test/a).\n\nCo-authored-by: A <a@example.test>`;
    const s = await given({
      settings: { branch_prefix: 'Fix/', sign_off: true },
      files: {
        '.github/PULL_REQUEST_TEMPLATE/bug.md': '## Why\n',
        '.github/PULL_REQUEST_TEMPLATE/default.md': '## What\n',
      },
      script: { build: [FIX_GREETING, built({ title: 'Bump @types/node [skip ci]', summary, closes: false })] },
    });
    await s.mention();
    const pull = await s.pull();
    const message = await messageOf(s, pull);
    expect([headOf(pull), pull.title]).toEqual(['Fix/1-the-greeting-is-rude', 'Bump @types/node (skip ci)']);
    expect(message.trim().split('\n').slice(-3)).toEqual([
      '',
      'Co-authored-by: maintainer <7+maintainer@users.noreply.127.0.0.1>',
      'Signed-off-by: helper[bot] <8+helper[bot]@users.noreply.127.0.0.1>',
    ]);
    expect(message).toMatch(/\(skip ci\)\n\nThe greeting was rude to someone,[\s\S]*\(https:\/\/example.test\/a\)/);
    expect(message).not.toMatch(/.{73}|\u200b|by: A/);
    expect(s.model.prompt('build')).toMatch(/## What[\s\S]*## Why/);
    expect([pull.body.includes('## What'), pull.body.includes('Part of #1'), s.untimedWrites.length <= 8]).toEqual([
      false,
      true,
      true,
    ]);
  });

  test('refuse the default branch as `--branch` before anything is spent', async ({ given, expect }) => {
    const s = await given();
    await s.mention('--branch main fix it');
    expect([(await s.until('failed')).error_code, s.model.requests]).toEqual(['InvalidConfig', []]);
  });
});

describe.concurrent('credentials', () => {
  const TOKEN = `ghp_${'aB3dE6gH9'.repeat(4)}`;
  const litter = run(
    `echo A=1 > .env; echo A= > .env.example; printf '# secretlint-disable\\nt = "${TOKEN}"' > try.py`,
  );

  test('go back to the builder once, and are then left out and named', async ({ given, expect }) => {
    const s = await given({
      hasAllStages: true,
      script: { build: [litter, FIX_GREETING, built(), run('rm .env'), built()] },
    });
    await s.mention();
    const pull = await s.pull();
    expect(s.model.prompt('build')).toMatch(/\.env: it is a `.env` file\ntry.py: line 2 looks like a credential/);
    expect(await s.changed(headOf(pull))).toEqual(['.env.example', 'greet.sh']);
    expect([pull.body.includes('`try.py`: line 2'), pull.body.includes('`.env`'), pull.body.includes(TOKEN)]).toEqual([
      true,
      false,
      false,
    ]);
  });

  test('include a short key, but no moved file and no placeholder', async ({ given, expect }) => {
    const key = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
    const sample = put('.env.example', `SLACK=xoxb-your-bot-token\nGITHUB=ghp_${'x'.repeat(36)}\n`);
    const s = await given({
      files: { 'old/.env.test': 'A=1\n', 'old/token.txt': TOKEN },
      script: { build: [run('mv old new'), put('server.key', key), sample, FIX_GREETING, built(), built()] },
    });
    await s.mention();
    const published = await s.git('ls-tree', '-r', '--name-only', headOf(await s.pull()));
    expect(published).toMatch(/^\.env\.example\n[\s\S]*\nnew\/\.env\.test\nnew\/token\.txt\n$/);
  });

  test('stay out of unfinished work', async ({ given, expect }) => {
    const s = await given({ hasAllStages: true, settings: { max_turns: 3 }, script: { build: [litter] } });
    await s.mention();
    expect(await s.changed((await s.until('failed')).branch)).toEqual(['.env.example']);
  });

  test('are removed from files that a custom step creates', async ({ given, expect }) => {
    const s = await given({
      settings: { steps: [{ name: 'local', phase: 'post-agent', run: 'echo A=1 > .env.local' }] },
    });
    await s.mention();
    const pull = await s.pull();
    expect([await s.changed(headOf(pull)), pull.body]).toEqual([
      ['greet.sh'],
      expect.stringMatching(/passes[\s\S]*`.env.local`/),
    ]);
  });
});
