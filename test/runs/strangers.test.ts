import { describe } from 'vitest';
import { newPost } from '../../src/local/github/repository.ts';
import { STRANGER, WRITER } from '../support/scenario.ts';
import { answered, held } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const { test, stack } = useStack(async () => ({
  PULLHAND_PRIVATE_SUBMODULES: 'private/*',
  PULLHAND_SHARED_SPEC_PACKS: 'sharer/*',
  PULLHAND_MAX_RUNS_PER_REPO: '2',
  PULLHAND_AUTOMATION_RUNS_PER_DAY: '10',
}));

const SECRET = 'salaries-are-secret';

async function privateRepo(given, owner) {
  const s = await given({ owner, files: { 'pay.txt': SECRET } });
  s.repo.isPrivate = true;
  await s.git('update-ref', 'refs/tags/v1', 'main');
  return s.repo;
}

describe.concurrent('what is private', () => {
  test("reaches a writer's fork, but not a stranger's, whose evidence says so", async ({ given, expect }) => {
    const secret = await privateRepo(given, 'private');
    const s = await given({
      owner: 'private',
      settings: { spec: `${secret.fullName}@v1` },
      files: {
        '.gitmodules': `[submodule "lib"]\npath = lib\nurl = ${stack.hub.origin}/${secret.fullName}.git\n`,
        lib: { mode: '160000', sha: await secret.head() },
      },
    });
    s.repo.installationId = secret.installationId;
    const prints = { 'check.sh': 'grep -H . lib/pay.txt .pullhand/spec/pay.txt; true\n' };
    const said = [];
    for (const [index, by] of [WRITER, STRANGER].entries()) {
      const pull = await s.openPull(prints, { by, isFromFork: true });
      await s.mention('/verify', { on: pull });
      await s.until('passed', index);
      said.push(s.said(pull).join());
    }
    expect(said[0]).toContain(`lib/pay.txt:${SECRET}\n.pullhand/spec/pay.txt:${SECRET}`);
    expect(said[1]).not.toContain(SECRET);
    expect(said[1]).toContain('**Withheld**: private submodules, the private spec pack.');

    // The stranger's commits are still theirs once Pullhand has continued them on a branch of its own.
    await s.mention('fix it', { on: s.repo.pulls.at(-1) });
    const continued = await s.pull(2);
    await s.mention('/verify', { on: continued });
    await s.until('passed', 3);
    expect(s.said(continued).join()).toContain('**Withheld**');
    expect(s.said(continued).join() + continued.body).not.toContain(SECRET);
  });

  test.for([
    ['keeper', 'failed'],
    ['sharer', 'passed'],
  ])('for a pack of %s that the writer cannot read, a run has %s', async ([owner, status], { given, expect }) => {
    const pack = await privateRepo(given, owner);
    pack.writers.clear();
    const s = await given({ owner, settings: { spec: `${pack.fullName}@v1` } });
    await s.mention();
    await s.until(status);
    expect(s.said().join().includes('PULLHAND_SHARED_SPEC_PACKS')).toBe(status === 'failed');
  });
});

test.concurrent("one stranger's issues take neither the last slot nor the whole day", async ({ given, expect }) => {
  const hold = held(answered('Nothing to do.'));
  const automations = [{ name: 'triage', on: 'issue_opened', task: 'Triage it.', max_budget_usd: 1 }];
  const plan = (request) => (request.body.includes('Triage it.') ? hold() : answered('It greets.'));
  const s = await given({ settings: { automations }, script: { plan } });
  for (const title of ['One', 'Two', 'Three']) await s.hub.openIssue(s.repo, STRANGER, title, 'Buy now.');
  await Promise.all([hold.asked, s.dispatched()]);
  await s.mention('what does it do?');
  await s.until('passed', 2);
  expect((await s.runs()).map(({ status }) => status).sort()).toEqual(['passed', 'pending', 'running']);
  hold.release();
  await Promise.all([s.until('passed', 0), s.until('passed', 1)]);
});

test.concurrent("a crowded thread keeps its comments, and a writer's early one is trusted", async ({
  given,
  expect,
}) => {
  const s = await given({ script: { plan: [answered('It greets.')] } });
  const people = Array.from({ length: 300 }, (_, index) => `person${index}`);
  for (const by of [WRITER, ...people]) s.repo.comments.push({ ...newPost(by, `From ${by}.`), issue: s.issue.number });
  await s.mention('sum it up');
  await s.until('passed');
  expect(s.model.prompt('plan')).toMatch(/<writer author="maintainer">\nFrom maintainer[\s\S]*From person299/);
  expect(s.calls.filter(({ line }) => line.endsWith('/permission')).length).toBeLessThan(110);
});

test.concurrent("a job of Dependabot's that lacks only secrets starts no repair", async ({ given, expect }) => {
  const s = await given({ settings: { bots: ['dependabot[bot]'] } });
  const pull = await s.openPull({ 'a.txt': 'a' }, { by: 'dependabot[bot]' });
  await s.failCi(
    'topic',
    'upload',
    '##[group]Run upload\n##[endgroup]\n##[error]Input required and not supplied: token',
  );
  await s.says(/`upload`.*no Actions secrets/, pull);
  expect(await s.runs()).toEqual([]);
});
