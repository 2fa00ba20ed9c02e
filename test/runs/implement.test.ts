import { describe } from 'vitest';
import { callTool, giveResult } from '../../src/local/scripted-model.ts';
import { headOf } from '../support/scenario.ts';
import { answered, built, FIX_GREETING, judged, planned, put, refused, run, step, swap } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const { test } = useStack();

describe.concurrent('from a mention to a pull request', () => {
  test('opens one pull request with its evidence, in eight writes and a status edit every ten seconds', async ({
    given,
    expect,
  }) => {
    const s = await given({ hasAllStages: true, files: { 'AGENTS.md': 'Quote every variable.' } });
    const comment = await s.mention('make it friendly');
    const pull = await s.pull();

    expect(pull).toMatchObject({
      title: 'Greet politely',
      pull_request: { head: 'pullhand/1-the-greeting-is-rude', base: 'main', draft: false },
    });
    expect(await s.changed(headOf(pull))).toEqual(['greet.sh']);
    for (const part of [
      'The greeting was rude.',
      'Closes #1',
      'sh check.sh',
      'wrong greeting: Go away, world',
      '| passed |',
      '$0.05',
    ]) {
      expect(pull.body).toContain(part);
    }
    expect(s.repo.reactions).toEqual([{ subject: comment.id, content: 'eyes' }]);
    expect(s.said()).toEqual([expect.stringMatching(/Opened #2[\s\S]*- \[x\] Step greet/)]);
    expect(s.untimedWrites.length).toBeLessThanOrEqual(8);
    expect(s.model.prompt('build')).toMatch(/Quote every variable[\s\S]*make it friendly[\s\S]*Do greet/);
    expect(s.model.of('build')[0].labels).toMatchObject({ stage: 'build', task: 'greet', repo: s.repo.fullName });

    const detail = await s.until('passed');
    expect(detail).toMatchObject({
      turns: 5,
      cost_usd: 0.05,
      branch: headOf(pull),
      tasks: [{ id: 'greet', status: 'passed' }],
    });
    expect(detail.stages.map(({ status }) => status)).toEqual(Array(7).fill('passed'));
    expect(detail.artifacts.find(({ kind }) => kind === 'plan').content.meta.sanitizer).toBe('2.0.0');
  });

  test('answers a question about the code, and builds nothing', async ({ given, expect }) => {
    const s = await given({
      script: { plan: [callTool('read', { path: 'greet.sh' }), answered('It prints a greeting.')] },
    });
    await s.mention('what does greet.sh do?');
    const { stages } = await s.until('passed');
    expect(s.said().at(-1)).toMatch(/Duc[\s\S]*It prints a greeting/);
    expect(s.model.toolResults('plan')).toEqual(['1\techo "Go away, $1"']);
    expect(stages.filter(({ status }) => status === 'skipped').map(({ name }) => name)).toEqual([
      'review',
      'build',
      'check',
      'publish',
    ]);
    expect(await s.repo.branches()).toEqual(['main']);
  });

  test('runs tasks in the order of their dependencies, each on the files of the last', async ({ given, expect }) => {
    const build = [
      put('first.txt', 'one\n'),
      built({ summary: 'Wrote the first file.' }),
      run('cat first.txt'),
      FIX_GREETING,
      built(),
    ];
    const s = await given({ script: { plan: [planned(step('b', ['a']), step('a'))], build } });
    await s.mention();
    expect(await s.changed(headOf(await s.pull()))).toEqual(['first.txt', 'greet.sh']);
    expect(s.model.of('build').map(({ labels }) => labels.task)).toEqual(['a', 'a', 'b', 'b', 'b']);
    expect(s.model.prompt('build')).toMatch(/Wrote the first file[\s\S]*one\n\[exit code 0\]/);
  });

  test("keeps only the builder's changes", async ({ given, expect }) => {
    const s = await given({
      files: { 'lock.txt': 'as committed\n' },
      settings: {
        setup: 'echo by setup > lock.txt; echo x > from-setup',
        check: 'touch from-check; test -e from-setup && sh check.sh',
      },
      script: {
        plan: [run('touch from-planner; echo broken > check.sh'), planned(step('greet'))],
        review: [run('rm greet.sh'), judged('proceed')],
        build: [run('cat lock.txt; ls'), FIX_GREETING, built()],
      },
    });
    await s.mention();
    const pull = await s.pull();
    expect([await s.changed(headOf(pull)), pull.pull_request.draft]).toEqual([['greet.sh'], false]);
    expect(s.model.toolResults('build')[0]).toBe('by setup\ncheck.sh\nfrom-setup\ngreet.sh\nlock.txt\n[exit code 0]');
  });

  test('sends a failed check back to the builder, with its output', async ({ given, expect }) => {
    const s = await given({
      script: { build: [swap('greet.sh', 'Go away', 'Hi'), built(), swap('greet.sh', 'Hi', 'Hello'), built()] },
    });
    await s.mention();
    expect((await s.pull()).pull_request.draft).toBe(false);
    expect(s.model.prompt('build')).toContain('wrong greeting: Hi, world');
  });

  test('does not let a file that is never published make the check pass', async ({ given, expect }) => {
    const s = await given({
      files: { '.gitignore': 'local/\n' },
      settings: { fix_rounds: 0 },
      script: {
        build: [
          put('local/greet.sh', 'echo "Hello, $1"'),
          put('greet.sh', 'sh local/greet.sh "$1"'),
          run('sh check.sh'),
          built({ summary: 'Everything passes.' }),
        ],
      },
    });
    await s.mention();
    const pull = await s.pull();
    expect(s.model.toolResults('build')).toEqual([
      expect.stringContaining('git ignores it'),
      expect.anything(),
      '(no output)\n[exit code 0]',
    ]);
    expect(pull.pull_request.draft).toBe(true);
    expect(pull.body).toMatch(/^❌ \*\*The check fails/);
  });

  test('says that nothing was checked where no check is known', async ({ given, expect }) => {
    const s = await given({ files: { '.github/pullhand.yml': null } });
    await s.mention();
    expect((await s.pull()).body).toContain('Nothing was checked');
  });

  test('publishes every kind of change byte for byte', async ({ given, expect }) => {
    const change = `printf '\\0\\377' > raw.bin; ln -s greet.sh link; chmod +x check.sh; : > empty; rm file; mkdir file; echo in > file/inner
      rm -r folder; echo flat > folder; mkdir many; for n in $(seq 300); do echo $n > "many/é $n"; done`;
    const s = await given({
      files: { file: 'x', 'folder/a': 'x' },
      script: { build: [FIX_GREETING, run(change), built()] },
    });
    await s.mention();
    const head = headOf(await s.pull());
    expect(await s.changed(head)).toHaveLength(309);
    expect([...(await s.repo.git(['cat-file', 'blob', `${head}:raw.bin`]))]).toEqual([0, 255]);
    expect(await s.git('ls-tree', '--format=%(objectmode) %(path)', head, 'link', 'check.sh', 'folder', 'file')).toBe(
      '100755 check.sh\n040000 file\n100644 folder\n120000 link\n',
    );
  });

  test('turns every mistake in a call into a result that the model can act on', async ({ given, expect }) => {
    const calls = [
      { name: 'fly', input: {} },
      { name: 'bash', input: '{"command": "ls' },
      { name: 'read', input: { offset: 1 } },
      { name: 'read', input: { path: '.github' } },
      { name: 'read', input: { path: 'greet.sh', offset: 9, limit: null } },
      { name: 'edit', input: { path: 'check.sh', old: 'said', new: 'x' } },
      { name: 'write', input: { path: '/usr/bin/planted', content: 'x' } },
      { name: 'bash', input: { command: 'sleep 30', timeout_seconds: 0.2 } },
      { name: 'ask_human', input: { question: ' ' } },
    ];
    const s = await given({ hasAllStages: true, script: { build: [{ calls }, FIX_GREETING, built()] } });
    await s.mention();
    await s.pull();
    const advice = [
      /no such tool/,
      /not JSON/,
      /required property 'path'/,
      /is a folder/,
      /only 1 lines/,
      /more than once/,
      /Only the repository/,
      /time limit/,
      /question/,
      /Edited/,
    ];
    expect(s.model.toolResults('build')).toEqual(advice.map((pattern) => expect.stringMatching(pattern)));
  });

  test('only adds to the end of a conversation', async ({ given, expect }) => {
    const s = await given({ script: { build: [run('echo 1'), run('echo 2'), FIX_GREETING, built()] } });
    await s.mention();
    await s.pull();
    const conversations = s.model.of('build').map(({ messages }) => messages);
    for (const [index, earlier] of conversations.slice(0, -1).entries())
      expect(conversations[index + 1].slice(0, earlier.length)).toEqual(earlier);
  });

  test('lets the model correct its result twice', async ({ given, expect }) => {
    const s = await given({ script: { plan: [{ text: '' }, planned(step('a', ['a'])), planned(step('greet'))] } });
    await s.mention();
    await s.pull();
    expect(s.model.prompt('plan')).toContain('makes a cycle');
  });

  test('waits out a model that is overloaded', async ({ given, expect }) => {
    const s = await given({
      hasAllStages: true,
      script: { build: [refused(429, 'Slow down', { 'retry-after': '1' }), FIX_GREETING, built()] },
    });
    await s.mention();
    expect(await s.until('passed')).toMatchObject({ turns: 5 });
  });
});

describe.concurrent('a run that fails says why, and what to do', () => {
  const cases = {
    NoChanges: { script: { build: [run('touch x; rm x'), built()] } },
    MalformedLlmOutput: { script: { plan: { text: 'I have a plan.' } } },
    SchemaValidationError: { script: { review: giveResult({ verdict: 'maybe', summary: 'Hm.' }) } },
    ModelUnavailable: { script: { plan: () => refused(401, 'Incorrect API key: scripted-model-key') } },
    InvalidConfig: { settings: { fix_round: 1 } },
    StepFailed: { settings: { setup: 'exit 3' } },
    EmptyRepository: { isEmpty: true },
    TurnLimitExceeded: { settings: { max_turns: 2 } },
  };
  const modelCalls = {
    MalformedLlmOutput: 3,
    SchemaValidationError: 4,
    NoChanges: 4,
    ModelUnavailable: 1,
    TurnLimitExceeded: 2,
  };

  test.for(Object.keys(cases))('%s', async (code, { given, expect }) => {
    const s = await given({ hasAllStages: true, ...cases[code] });
    await s.mention();
    const { error_code, stages } = await s.until('failed');
    expect(error_code).toBe(code);
    expect(s.said()).toEqual([
      expect.stringContaining('Failed'),
      expect.stringMatching(new RegExp(`\`${code}\`[\\s\\S]*\\*\\*Next:\\*\\* \\w`)),
    ]);
    expect(s.model.requests).toHaveLength(modelCalls[code] ?? 0);
    expect(stages.filter(({ status }) => status === 'failed')).toHaveLength(1);
    expect(s.repo.pulls).toEqual([]);
  });

  test('a budget stops it, and its work is kept', async ({ given, expect }) => {
    const s = await given({ hasAllStages: true, script: { build: run('echo more >> log.txt') } });
    await s.mention('go --budget 0.05');
    const { error_code, cost_usd, branch } = await s.until('failed');
    expect([error_code, cost_usd]).toEqual(['BudgetExceeded', 0.05]);
    expect(await s.file(branch, 'log.txt')).toBe('more\n'.repeat(3));
  });

  test('its working time runs out', async ({ given, expect }) => {
    const s = await given({ settings: { timeout: '3s' }, script: { build: run('sleep 100') } });
    await s.mention();
    expect((await s.until('timed_out')).error_code).toBe('TimeLimitExceeded');
  });
});
