import { describe } from 'vitest';
import { giveResult } from '../../src/local/scripted-model.ts';
import { BOT } from '../support/scenario.ts';
import { held, run } from '../support/script.ts';
import { posting, useStack } from '../support/stack.ts';

const { test, stack } = useStack();

const POLITE = { 'greet.sh': 'echo "Hello, $1"\n' };
const RUDE = { 'greet.sh': 'echo "Shoo, $1"\n' };
const reviewed = (...findings) => giveResult({ summary: 'It changes the greeting.', findings });
const finding = (body, command?, more?) => ({ path: 'greet.sh', line: 1, body, command, ...more });
const threadsOf = (s) => s.repo.reviewComments.filter(({ user }) => user.login === BOT).map(({ body }) => body);

describe.concurrent('/review', () => {
  test('posts one review without the findings that did not reproduce, in at most five writes', async ({
    given,
    expect,
  }) => {
    const result = reviewed(
      finding('It is rude, @someone.', 'sh check.sh', { path: './greet.sh' }),
      finding('The file is empty.', 'test -s greet.sh'),
      finding('Needs my scratch file.', 'test ! -e scratch'),
      finding('A tool says so.', 'no-such-tool'),
      finding('The check is out of date.', undefined, { path: 'check.sh' }),
    );
    const s = await given({
      hasAllStages: true,
      files: POLITE,
      script: { code_review: [run('touch scratch'), result] },
    });
    const pull = await s.openPull(RUDE, { by: 'outsider', isFromFork: true });
    await s.mention('/review mind the tone', { on: pull });
    expect(await s.until('passed')).toMatchObject({ pipeline: 'review', check_result: 'failed', branch: null });
    expect(s.model.prompt('code_review')).toMatch(/\+echo "Shoo[\s\S]*mind the tone[\s\S]*check fails/);
    expect(threadsOf(s)).toEqual([
      expect.stringMatching(/^It is rude, @\u200bsomeone[\s\S]*Reproduced[\s\S]*wrong greeting: Shoo/),
      expect.stringMatching(/^A tool says so.\n\n\*\*Not reproduced/),
    ]);
    expect(s.repo.reviews.map(({ body }) => body)).toEqual([
      expect.stringMatching(
        /3 findings, 1 reproduced. Dropped 2[\s\S]*`check.sh:1`\n\nThe check is out of date.\n\n\*\*Not repr/,
      ),
    ]);
    expect(JSON.parse(s.writes.find(({ line }) => line.endsWith('/reviews')).body).event).toBe('COMMENT');
    expect(s.writes.length).toBeLessThanOrEqual(5);
  });

  test('repeats no finding, makes no model call for the same commit, and shows at most ten findings', async ({
    given,
    expect,
  }) => {
    const old = finding('The greeting is rude to everyone.');
    const many = [...'abcdefghijkl'].map((letter) => finding(`Fault ${letter}.`, undefined, { path: 'new.txt' }));
    const again = { ...old, body: 'The greeting is still rude to everyone.' };
    const s = await given({ files: POLITE, script: { code_review: [reviewed(old), reviewed(again, ...many)] } });
    const pull = await s.openPull(RUDE);
    for (const index of [0, 1]) {
      await s.mention('/review', { on: pull });
      await s.until('passed', index);
    }
    expect([s.model.requests.length, s.repo.reviews.length, s.said(pull)[1]]).toEqual([
      1,
      1,
      expect.stringContaining('Nothing is new'),
    ]);

    await s.push({ 'new.txt': 'fresh\n' }, 'topic');
    await s.mention('/review', { on: pull });
    await s.until('passed', 2);
    expect(s.model.prompt('code_review')).toMatch(
      /already said[\s\S]*rude to everyone[\s\S]*This is new:\s+<untrusted>\ndiff --git a\/new.txt/,
    );
    expect([threadsOf(s).length, s.repo.reviews[1].body]).toEqual([
      11,
      expect.stringMatching(/1 finding already reported[\s\S]*2 findings over/),
    ]);
  });

  test('does not mistake a new finding for an old one, and ignores a review that was never posted', async ({
    given,
    expect,
  }) => {
    const first = reviewed(finding('It is rude.', 'sh check.sh'), finding('It drops the name.', 'sh check.sh'));
    const second = reviewed(finding('Now it shouts.', 'sh check.sh'));
    const s = await given({ hasAllStages: true, files: POLITE, script: { code_review: [first, first, second] } });
    const pull = await s.openPull(RUDE);
    await stack.api('/v1/runs', posting({ repo: s.repo.fullName, issue: pull.number, pipeline: 'review', mode: 'rl' }));
    await s.until('passed');
    await s.mention('/review', { on: pull });
    await s.until('passed', 1);
    await s.push({ 'greet.sh': 'echo "HELLO, $1"\n' }, 'topic');
    await s.mention('/review', { on: pull });
    await s.until('passed', 2);
    const findings = threadsOf(s).filter((body) => !body.startsWith('**Baron**'));
    expect(findings.map((body) => body.split('\n')[0])).toEqual([
      'It is rude.',
      'It drops the name.',
      'Now it shouts.',
    ]);
  });

  test("is posted once when GitHub's response is lost, and uses the body when a line comment is refused", async ({
    given,
    expect,
  }) => {
    const s = await given({ hasAllStages: true, script: { code_review: [reviewed(finding('It is rude.'))] } });
    const pull = await s.openPull({ ...RUDE, 'large.txt': 'a line\n'.repeat(20_000) });
    const refusal = { status: 422, message: 'Line could not be resolved' };
    s.fault(/^POST .*\/reviews$/, refusal);
    s.fault(/^POST .*\/reviews$/, { status: 502, isApplied: true });
    s.fault(/^POST .*\/reviews$/, refusal);
    await stack.api('/v1/runs', posting({ repo: s.repo.fullName, issue: pull.number, pipeline: 'review' }));
    await s.until('passed');
    expect(s.repo.reviews.map(({ body }) => body)).toEqual([
      expect.stringMatching(/`greet.sh:1`[\s\S]*over the limit.*`large.txt`/),
    ]);
  });

  test('does not drop a request for a change', async ({ given, expect }) => {
    const first = held(run('true'));
    const s = await given({ script: { code_review: [first, reviewed()] } });
    const pull = await s.openPull(RUDE);
    await s.mention('/review', { on: pull });
    await first.asked;
    await s.review(pull, 'commented', '', ['@helper make it polite']);
    await s.mention('and rename it', { on: pull });
    await s.says(/this run changes no file/, pull);
    await s.dispatched();
    first.release();
    expect((await s.until('passed', 1)).pipeline).toBe('revise');
  });

  test('needs a pull request', async ({ given, expect }) => {
    const s = await given({ hasAllStages: true });
    await s.mention('/review');
    await s.says(/Use it there instead/);
    const { status } = await stack.api('/v1/runs', posting({ repo: s.repo.fullName, issue: 1, pipeline: 'review' }));
    expect([status, await s.runs()]).toEqual([400, []]);
  });
});
