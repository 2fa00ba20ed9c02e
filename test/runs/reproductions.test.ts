import { describe } from 'vitest';
import { giveResult } from '../../src/local/scripted-model.ts';
import { nodeSuite } from '../support/changes.ts';
import { headOf, STRANGER } from '../support/scenario.ts';
import { built, put } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const { test, stack } = useStack();

const rounding = (how) => `exports.round = (n) => Math.${how}(n);\n`;
const rounds = (wanted) =>
  nodeSuite(`test('halves', () => assert.equal(require('./price.js').round(2.5), ${wanted}));`);
const WROTE = giveResult({ summary: 'Ask @someone for the version.' });

async function broken(given, { settings, ...script } = {}) {
  const s = await given({
    files: { 'price.js': rounding('round'), 'a.test.js': nodeSuite("test('old', () => {});") },
    settings: { check: 'node --test', ...settings },
    script: { reproduce: [put('price.test.js', rounds(3)), WROTE], ...script },
  });
  return Object.assign(s, { culprit: await s.push({ 'price.js': rounding('floor') }) });
}

describe.concurrent('/repro', () => {
  test("gives a stranger's report one comment, judges pull requests by it, and tells of its fix once", async ({
    given,
    expect,
  }) => {
    const automations = [{ name: 'repro', on: 'issue_opened', task: '/repro', max_budget_usd: 1 }];
    const reproduce = [put('price.test.js', 'require("./nothing.js")'), WROTE, put('price.test.js', rounds(3)), WROTE];
    const s = await broken(given, { settings: { automations }, reproduce });
    const issue = await s.hub.openIssue(s.repo, STRANGER, '2.5 is rounded down', '');
    await s.until('passed');
    expect(s.model.prompt('reproduce')).toContain('does not build or load');
    const comment = new RegExp(
      `Reproduced[\\s\\S]*halves[\\s\\S]*2 == 3[\\s\\S]*Caused by\\*\\* ${s.culprit.slice(0, 7)}[\\s\\S]*as a patch[\\s\\S]*@\u200bsomeone`,
    );
    expect(s.said(issue)).toEqual([expect.stringMatching(comment)]);

    const pull = Object.assign(await s.openPull({ 'a.txt': '' }), { body: `Fixes #${issue.number}` });
    await s.mention('/verify', { on: pull });
    expect(await s.until('passed', 1)).toMatchObject({ verdict: 'needs_attention' });
    expect(s.said(pull)[0]).toContain(`The reproduction of #${issue.number} **still fails**`);

    const fix = await s.commit({ 'price.js': rounding('round') }, s.culprit);
    await s.hub.moveBranch(s.repo, STRANGER, 'main', await s.commit({ 'b.txt': '' }, fix));
    await s.until('passed', 2);
    expect(s.said(issue).slice(1)).toEqual([expect.stringContaining(`**Fixed by** ${fix.slice(0, 7)}`)]);
    await s.push({ 'c.txt': '' });
    await s.dispatched();
    expect(await stack.db.rows('SELECT FROM runs WHERE repo_id = $1', [s.repo.id])).toHaveLength(3);
    expect(await s.runs()).toHaveLength(2);
  });

  test('begins the fix, whose builder is named for altering it, and ends with the issue', async ({ given, expect }) => {
    const s = await broken(given, { build: [put('price.test.js', rounds(2)), built(), built()] });
    await s.mention('/repro');
    await s.until('passed');
    await s.mention();
    const pull = await s.pull(1);
    expect(s.model.prompt('build')).toMatch(/starts with these failing tests[\s\S]*halves/);
    expect(await s.changed(headOf(pull))).toEqual(['price.test.js']);
    expect(pull.body).toMatch(/^⚠️[\s\S]*still fails[\s\S]*alters or removes that test/);
    await s.close();
    await s.dispatched();
    expect(await stack.db.rows('SELECT FROM reproductions WHERE repo_id = $1', [s.repo.id])).toEqual([]);
  });
});
