import { describe } from 'vitest';
import { callTool, giveResult } from '../../src/local/scripted-model.ts';
import { headOf } from '../support/scenario.ts';
import { built, FIX_GREETING, judged, planned, put, refused, run, step } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const { test } = useStack(async () => ({
  PULLHAND_ALLOWED_MODELS: 'openai-compatible/other',
  PULLHAND_MODEL_FALLBACK: 'openai-compatible/spare',
  PULLHAND_MODEL_FALLBACK_PRICE: '0,100',
}));

const say = (text) => ({ text });
const finish = (result) => callTool('finish', result);
const together = (...replies) => ({ calls: replies.flatMap(({ calls }) => calls) });
const DONE = finish({ title: 'Greet politely', summary: 'The greeting was rude.' });
const modelsOf = (s, stage?) => s.model.of(stage).map(({ body }) => JSON.parse(body).model);

describe.concurrent('finishing', () => {
  test('only consecutive corrections count, and a result is accepted only after its tool calls succeed', async ({
    given,
    expect,
  }) => {
    const early = together(callTool('read', { path: 'missing' }), DONE);
    const build = [say('First.'), say('Still.'), early, finish({}), say('Now.'), together(FIX_GREETING, DONE)];
    const s = await given({ script: { build } });
    await s.mention();
    expect((await s.pull()).title).toBe('Greet politely');
    expect(s.model.toolResults('build').slice(1)).toEqual([
      expect.stringContaining('a call before it failed'),
      expect.stringContaining("required property 'title'"),
    ]);
  });

  test('finished files are kept when the builder and the verifier give no usable result', async ({ given, expect }) => {
    const s = await given({
      hasAllStages: true,
      script: { build: [FIX_GREETING, say('Done.'), finish({}), say('Done!')], verify: say('Fine.') },
    });
    await s.mention();
    const { title, body, pull_request } = await s.pull();
    expect([title, pull_request.draft]).toEqual(['Step greet', false]);
    expect(body).toMatch(/Baron did not review this change[\s\S]*no usable summary/);
  });

  test.for([
    ['cut off', { ...put('a', 'b'), finishReason: 'length' }, /output limit[\s\S]*PULLHAND_MODEL_OUTPUT/],
    [
      'written as text',
      say('<tool_call>{"name": "bash", "arguments": {}}</tool_call>'),
      /as text[\s\S]*<tool_call>[\s\S]*doctor/,
    ],
  ])('calls that are %s are reported as that, and the work is kept', async ([, reply, said], { given, expect }) => {
    const s = await given({ script: { build: [FIX_GREETING, reply, reply, reply] } });
    await s.mention();
    const { branch } = await s.until('failed');
    expect([s.said().at(-1), await s.changed(branch)]).toEqual([expect.stringMatching(said), ['greet.sh']]);
  });

  test('a refusal is charged, quoted and not sent again', async ({ given, expect }) => {
    const s = await given({ script: { plan: [{ text: 'I will not.', finishReason: 'content_filter' }] } });
    await s.mention();
    expect(await s.until('failed')).toMatchObject({ error_code: 'ModelRefused', turns: 1, cost_usd: 0.01 });
    expect(s.said().at(-1)).toContain('I will not.');
  });

  test('the test engineer writes its files with tools', async ({ given, expect }) => {
    const s = await given({
      files: { 'greet.sh': 'echo "Hello, $1"\n' },
      script: {
        crawl: finish({ summary: 'It greets.', files: [] }),
        cases: finish({ cases: [{ name: 'greets', target: 'greet.sh', expectation: 'Hello' }] }),
        code: [put('greet.test.sh', 'sh check.sh\n'), DONE],
      },
    });
    await s.mention('/tests');
    expect(await s.changed(headOf(await s.pull()))).toEqual(['greet.test.sh']);
  });
});

describe.concurrent('limits', () => {
  test('a cycle of calls gets one nudge, and then ends the run', async ({ given, expect }) => {
    const cycle = [run('echo "took $RANDOM ms"'), callTool('read', { path: 'greet.sh' })];
    const s = await given({ script: { build: [FIX_GREETING, ...Array(5).fill(cycle).flat()] } });
    await s.mention();
    const { error_code, branch } = await s.until('failed');
    expect([error_code, await s.changed(branch)]).toEqual(['NoProgress', ['greet.sh']]);
    expect(s.model.prompt('build').match(/same calls three times/g)).toHaveLength(1);
  });

  test('the model is warned once near the limit, and `continue` resumes with the plan and the files', async ({
    given,
    expect,
  }) => {
    const parts = Array.from({ length: 8 }, (_, index) => run(`echo ${index} >> log.txt`));
    const s = await given({
      hasAllStages: true,
      script: { build: [...parts, run('cat log.txt'), FIX_GREETING, DONE] },
    });
    await s.mention('go --max-turns 10');
    await s.until('failed');
    expect(s.model.prompt('build').match(/What is left: .*?\./g)).toEqual(['What is left: 2 model calls.']);
    await s.push({ 'other.txt': 'The base has moved.\n' });
    await s.mention('continue');
    const pull = await s.pull(1);
    expect(await s.changed(headOf(pull))).toEqual(['greet.sh', 'log.txt']);
    expect([s.model.of('plan').length, s.model.of('review').length]).toEqual([1, 1]);
    expect(s.model.prompt('build')).toMatch(/stopped early[\s\S]*Do greet[\s\S]*6\n7\n/);
  });

  test('a replan that nobody approved waits again', async ({ given, expect }) => {
    const script = {
      plan: [planned(step('a'), step('b', ['a'])), planned(step('c'))],
      'build/a': DONE,
      'verify/a': judged('fail'),
      'build/c': [FIX_GREETING, DONE],
    };
    const s = await given({ settings: { plan_approval: true }, script });
    await s.mention();
    await s.until('waiting');
    await s.mention('approve');
    await s.says(/Do c\./);
    await s.mention('cancel');
    await s.until('cancelled');
    await s.mention('continue');
    await s.until('waiting', 1);
    expect(s.model.of('build/c')).toEqual([]);
    await s.mention('approve');
    await s.pull(1);
  });

  test('an unfinished merge is continued, even with new instructions', async ({ given, expect }) => {
    const build = [
      FIX_GREETING,
      DONE,
      put('half.txt', 'x'),
      refused(400, 'No'),
      put('greet.sh', 'echo "Hello, $1"\n'),
      DONE,
    ];
    const s = await given({ script: { build } });
    await s.mention();
    const pull = await s.pull();
    const base = await s.push({ 'greet.sh': 'echo "Shoo, $1"\n' });
    await s.until('failed', 1);
    await s.mention('/continue and be polite', { on: pull });
    await s.until('passed', 2);
    expect(await s.changed(headOf(pull))).toEqual(['greet.sh', 'half.txt']);
    expect(await s.git('show', '-s', '--format=%P', headOf(pull))).toContain(base);
  });

  test('a new request continues with the remaining tasks, and `retry` starts over', async ({ given, expect }) => {
    const s = await given({
      script: {
        plan: [planned(step('a'), step('b', ['a'])), refused(400, 'No')],
        'build/a': [put('a.txt', 'a'), built()],
        'build/b': [put('b.txt', 'b'), refused(400, 'No'), refused(400, 'No'), FIX_GREETING, built()],
      },
    });
    await s.mention();
    await s.until('failed');
    await s.mention('try once more');
    await s.until('failed', 1);
    await s.mention('and keep it short');
    expect(await s.changed(headOf(await s.pull(2)))).toEqual(['a.txt', 'b.txt', 'greet.sh']);
    expect([s.model.of('plan').length, s.model.prompt('build/b')]).toEqual([
      1,
      expect.stringContaining('keep it short'),
    ]);
    await s.mention('retry');
    await s.until('failed', 3);
    expect(s.model.prompt('plan')).not.toContain('unfinished changes');
  });

  test('a change that was built is not built again', async ({ given, expect }) => {
    const s = await given();
    s.repo.quirks.forbidden = /^POST \/git\/trees/;
    await s.mention();
    await s.until('failed');
    s.repo.quirks.forbidden = undefined;
    await s.mention('continue');
    expect([(await s.pull(1)).title, s.model.of('build').length]).toEqual(['Greet politely', 2]);
  });
});

describe.concurrent('review of the change', () => {
  test("a change that is rejected twice becomes a draft, with the reviewer's objection", async ({ given, expect }) => {
    const verify = judged('fail', { summary: 'It shouts.' });
    const s = await given({ script: { verify, build: [FIX_GREETING, DONE, DONE] } });
    await s.mention();
    const { body, pull_request } = await s.pull();
    expect([pull_request.draft, body]).toEqual([
      true,
      expect.stringMatching(/did not approve this change:\*\*\s+It shouts/),
    ]);
    expect(s.model.prompt('build')).toContain('It shouts.');
    expect(s.model.prompt('verify')).toMatch(/Your objection[\s\S]*\+echo "Hello/);
    expect(s.said()[0]).toContain('Baron found problems in it');
  });

  test('all stages share a prompt prefix, and a small plan continues in one conversation after its approval', async ({
    given,
    expect,
  }) => {
    const plan = [run('echo READ; touch stray'), finish({ summary: 'One word.', small: true, tasks: [step('greet')] })];
    const s = await given({
      hasAllStages: true,
      files: { 'AGENTS.md': 'Be kind.' },
      settings: { plan_approval: true },
      script: { plan },
    });
    await s.mention();
    await s.until('waiting');
    await s.mention('approve');
    const { stages, branch } = await s.until('passed');
    expect([stages.find(({ name }) => name === 'review').status, await s.changed(branch)]).toEqual([
      'skipped',
      ['greet.sh'],
    ]);
    const planning = s.model.of('plan')[1].messages;
    expect(s.model.of('build')[0].messages.slice(0, planning.length)).toEqual(planning);
    const [shared] = s.model.prompt('plan').split('\n<job>\n');
    expect([shared, s.model.prompt('verify').startsWith(shared)]).toEqual([
      expect.stringMatching(/Be kind[\s\S]*Go away/),
      true,
    ]);
  });
});

describe.concurrent('choosing a model', () => {
  test('for a stage or by an option, among those that are allowed', async ({ given, expect }) => {
    const settings = { models: { Review: 'openai-compatible/other' } };
    const options = { hasAllStages: true, settings };
    const [byStage, byOption, wrong] = await Promise.all([given(options), given(options), given()]);
    await Promise.all([byStage.mention(), byOption.mention('go --model other'), wrong.mention('go --model spare')]);
    await Promise.all([byStage.pull(), byOption.pull()]);
    expect([modelsOf(byStage).slice(0, 3), new Set(modelsOf(byOption))]).toEqual([
      ['scripted', 'other', 'scripted'],
      new Set(['other']),
    ]);
    expect((await wrong.until('failed')).error_message).toMatch(/`spare`.*allows only/);
  });

  test('the fallback takes over a new conversation at once, and an existing one after compaction', async ({
    given,
    expect,
  }) => {
    const spent = () => refused(402, 'Insufficient credits');
    const plan = [refused(503, 'Down'), giveResult({ summary: 'A word.', tasks: [step('greet')] })];
    const s = await given({
      hasAllStages: true,
      script: { plan, build: [run('echo UNSEEN'), spent, spent, FIX_GREETING, DONE] },
    });
    await s.mention();
    await s.pull();
    expect([modelsOf(s, 'plan'), modelsOf(s, 'compact'), modelsOf(s, 'build').slice(-2)]).toEqual([
      ['scripted', 'spare'],
      ['spare'],
      ['spare', 'spare'],
    ]);
    expect(s.model.prompt('build')).toMatch(/The notes so far[\s\S]*UNSEEN\n\[exit code 0\]/);
  });
});

test.concurrent('an empty summary is refused, and a tool result that the model has not seen is kept in full', async ({
  given,
  expect,
}) => {
  const tooLong = refused(400, 'prompt is too long');
  const s = await given({
    script: {
      build: [run('echo EARLY'), run('seq 4000'), tooLong, FIX_GREETING, DONE],
      compact: say('<think>Hm.</think> '),
    },
  });
  await s.mention();
  await s.pull();
  expect(s.model.of('compact')).toHaveLength(2);
  expect(s.model.prompt('build')).toContain(Array.from({ length: 4000 }, (_, index) => index + 1).join('\n'));
  expect(s.model.prompt('build')).toMatch(/Result: EARLY/);
});

test.concurrent('a run goes on without reasoning that the provider refuses, and compacts for a rate limit', async ({
  given,
  expect,
}) => {
  const call = { index: 0, id: 'c1', function: { name: 'bash', arguments: '{"command":"true"}' } };
  const delta = { reasoning_content: 'OLD THOUGHT', tool_calls: [call] };
  const thought = new Response(`data: ${JSON.stringify({ choices: [{ delta, finish_reason: 'tool_calls' }] })}\n\n`);
  const stale = refused(400, 'Invalid `signature` in `thinking` block.');
  // The call is made with three output limits before the prompt is found to be the cause.
  const tooLarge = [1, 2, 3].map(() => refused(429, 'Request too large for tokens per min.'));
  const s = await given({ script: { build: [thought, stale, FIX_GREETING, ...tooLarge, DONE] } });
  await s.mention();
  await s.pull();
  const hadThought = s.model.of('build').map(({ body }) => body.includes('OLD THOUGHT'));
  expect(hadThought.slice(1, 4)).toEqual([true, false, false]);
  expect(s.model.of('compact')).toHaveLength(1);
});

test.concurrent("rules are followed through links and imports, a folder's come with its files, and skills are listed", async ({
  given,
  expect,
}) => {
  const s = await given({
    hasAllStages: true,
    files: {
      'AGENTS.md': 'General rule. See @docs/style.md and @/etc/passwd',
      'CLAUDE.md': { mode: '120000', content: 'AGENTS.md' },
      'docs/style.md': 'Imported rule. @../AGENTS.md',
      'web/AGENTS.md': 'Rule of the web.',
      'web/page': '',
      'api/CLAUDE.md': 'Rule of the API.',
      '.claude/skills/release/SKILL.md': '---\nname: release\ndescription: Cuts a release.\n---\nLONG STEPS',
    },
    script: { build: [FIX_GREETING, run('for file in w*/page; do echo new > $file; done'), DONE] },
  });
  await s.mention();
  await s.pull();
  const found = (stage) =>
    s.model.prompt(stage).match(/General rule|Imported rule|Rule of the \w+|Cuts a release|LONG STEPS|root:/g);
  expect(found('plan')).toEqual(['General rule', 'Imported rule', 'Cuts a release']);
  for (const stage of ['build', 'verify']) expect(found(stage)).toEqual([...found('plan'), 'Rule of the web']);
});
