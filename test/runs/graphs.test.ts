import fc from 'fast-check';
import { Redis } from 'ioredis';
import { describe } from 'vitest';
import { MAX_VALUE_CHARACTERS } from '../../src/domain/tasks/blackboard.ts';
import { callTool } from '../../src/local/scripted-model.ts';
import { plans } from '../support/graphs.ts';
import { headOf } from '../support/scenario.ts';
import { ask, built, held, judged, planned, put, refused, run, step } from '../support/script.ts';
import { posting, useStack } from '../support/stack.ts';

const { stack, test } = useStack();

const settings = { check: 'true' };
const writes = (id) => [put(`${id}.txt`, `${id}\n`), built({ summary: `Wrote ${id}.` })];
const share = (name, text, more?) => callTool('share', { name, text, ...more });
const statuses = ({ tasks }) => Object.fromEntries(tasks.map(({ id, status }) => [id, status]));

describe.concurrent('a plan of several tasks', () => {
  test('builds tasks in parallel, merges them, and tells a task only about its dependencies', async ({
    given,
    expect,
  }) => {
    const a = held(put('a.txt', 'a\n'));
    const b = held(put('b.txt', 'b\n'));
    const last = held(callTool('recall', { task: 'b' }));
    const s = await given({
      settings: { ...settings, parallel_tasks: 2 },
      script: {
        plan: [planned(step('a'), step('b'), step('c', ['a']), step('d'))],
        'build/a': [
          a,
          share('port', 'x'.repeat(MAX_VALUE_CHARACTERS + 1)),
          share('port', 'Not mine.', { task: 'b' }),
          share('port', 'It listens on 81.'),
          built({ summary: 'Wrote a.' }),
        ],
        'build/b': [b, share('colour', 'It is teal.'), built({ summary: 'Wrote b.' })],
        'build/c': [last, run('cat a.txt > c.txt'), built()],
        'build/d': writes('d'),
        'verify/c': [run('cat c.txt; touch from-verifier'), judged('pass')],
      },
    });
    await s.mention();
    await Promise.all([a.asked, b.asked]);
    const { id, ...detail } = await s.until('running');
    expect(statuses(detail)).toEqual({ a: 'running', b: 'running', c: 'pending', d: 'pending' });
    b.release();
    await expect.poll(async () => statuses(await s.until('running')).b).toBe('passed');
    a.release();
    await last.asked;

    // Valkey loses the blackboard in the middle of the run.
    const valkey = new Redis(stack.settings.VALKEY_URL);
    const cached = () => valkey.keys(`bb.*${id}*`);
    await valkey.del(await cached());
    last.release();
    const branch = headOf(await s.pull());

    expect(await s.changed(branch)).toEqual(['a.txt', 'b.txt', 'c.txt', 'd.txt']);
    expect(s.said()).toEqual([expect.stringMatching(/(- \[x\] Step \w\n){4}/)]);
    expect(s.model.toolResults('build/a').slice(1)).toEqual([
      expect.stringContaining(`at most ${MAX_VALUE_CHARACTERS} fit`),
      expect.stringContaining('additional properties'),
      'Shared as findings.port of task a.',
    ]);
    const brief = JSON.stringify(s.model.of('build/c')[0].messages);
    expect(brief).toMatch(/It listens on 81.*Wrote a\./);
    expect(brief).not.toMatch(/teal|Wrote b/);
    expect(s.model.prompt('verify/c')).toMatch(/It listens on 81[\s\S]*Do c[\s\S]*It is teal[\s\S]*\+a\n/);

    const { entries } = (await stack.api(`/v1/runs/${id}/blackboard`)).body;
    await valkey.del(await cached());
    const rebuilt = await stack.api(`/v1/runs/${id}/blackboard/rebuild`, posting({}));
    expect(rebuilt.body).toEqual({ entries: entries.length });
    expect((await cached()).toSorted()).toEqual(entries.map(({ key }) => key).toSorted());
    valkey.disconnect();

    const { actions } = (await stack.api(`/v1/runs/${id}/actions`)).body;
    const [read, write] = actions.filter(({ conversation }) => conversation === 'build/c');
    expect(read).toMatchObject({ tool: 'recall', effect: 'read', task: 'c', attempt: 1, after: read.before });
    expect(write).toMatchObject({ tool: 'bash', effect: 'workspace_write', before: read.after });
    expect(write.after).not.toBe(write.before);
  });

  test('gives a conflict to the builder who came second, until no marker is left', async ({ given, expect }) => {
    const second = held(put('list.txt', 'b\n'));
    const s = await given({
      settings,
      files: { 'list.txt': 'none\n' },
      script: {
        plan: [planned(step('a'), step('b'))],
        'build/a': [run('echo a | tee list.txt > a.txt'), built()],
        'build/b': [second, built(), run('cat list.txt'), built(), put('list.txt', 'a\nb\n'), built()],
      },
    });
    await s.mention();
    await expect.poll(async () => (await s.runs()).length && statuses(await s.until('running')).a).toBe('passed');
    second.release();
    const branch = headOf(await s.pull());
    expect(s.model.toolResults('build/b')[1]).toMatch(/^<{7}.*\nb\n={7}\na\n>{7}/);
    expect([await s.file(branch, 'list.txt'), await s.file(branch, 'a.txt')]).toEqual(['a\nb\n', 'a\n']);
    expect(s.model.of('verify/b')).toHaveLength(2);
  });

  test('drops a task that fails twice, replans twice, and then asks', async ({ given, expect }) => {
    const failed = judged('fail', { summary: 'It leaks.' });
    const s = await given({
      settings,
      script: {
        plan: [
          planned(step('a'), step('bad'), step('later', ['bad'])),
          planned(step('a'), step('bad')),
          planned(step('bad', ['a'])),
          planned(step('good', ['a'])),
        ],
        'build/a': writes('a'),
        'build/bad': [...writes('bad'), ...Array(5).fill(built())],
        'verify/bad': failed,
        'build/good': writes('good'),
      },
    });
    await s.mention();
    await s.says(/replanned twice[\s\S]*It leaks/);
    await s.until('waiting');
    expect(s.model.prompt('build/bad')).toContain('It leaks.');
    await s.say('Use a pool.');
    expect(await s.changed(headOf(await s.pull()))).toEqual(['a.txt', 'good.txt']);
    expect(s.model.prompt('plan')).toMatch(/It leaks[\s\S]*Use a pool/);
    expect(s.model.of('verify/bad')).toHaveLength(6);
    expect(statuses(await s.until('passed'))).toEqual({ a: 'passed', later: 'skipped', bad: 'failed', good: 'passed' });
  });

  test('brings each answer to the task that asked, and lets the others work', async ({ given, expect }) => {
    const s = await given({
      settings: { ...settings, parallel_tasks: 1 },
      script: {
        plan: [planned(step('a'), step('b'), step('free'), step('after', ['a']))],
        'build/a': [ask('Which port?'), ...writes('a')],
        'build/b': [ask('Which colour?'), ...writes('b')],
        'build/free': writes('free'),
        'build/after': writes('after'),
      },
    });
    await s.mention();
    const waiting = await s.until('waiting');
    expect(statuses(waiting)).toEqual({
      a: 'awaiting_approval',
      b: 'awaiting_approval',
      free: 'passed',
      after: 'pending',
    });
    expect(s.said()[0]).toMatch(/2 questions[\s\S]*Step a \(waiting for an answer\)/);

    await s.say('Either.');
    await s.says(/unclear[\s\S]*`a:` or `b:`/);
    expect((await stack.api(`/v1/runs/${waiting.id}/input`, posting({ text: 'Either.' }))).status).toBe(409);
    await s.say('b: Teal.');
    await expect.poll(() => s.model.of('verify/b').length).toBe(1);
    await s.until('waiting');
    await s.say('Eighty-one.');
    await s.pull();
    const answersSeenBy = (task) => s.model.prompt(`build/${task}`).match(/Either|Teal|Eighty-one/g);
    expect(['a', 'b', 'free', 'after'].map(answersSeenBy)).toEqual([['Eighty-one'], ['Teal'], null, ['Eighty-one']]);
  });

  test('is cancelled in every task, and keeps the work of all', async ({ given, expect }) => {
    const calling = held(built());
    const s = await given({
      settings,
      script: {
        plan: [planned(step('done'), step('asks'), step('calls'), step('runs'), step('never', ['runs']))],
        'build/done': writes('done'),
        'build/asks': [put('asks.txt', ''), ask('Go on?')],
        'build/calls': [put('calls.txt', ''), calling],
        'build/runs': [put('runs.txt', ''), run('sleep 600')],
      },
    });
    await s.mention();
    await Promise.all([calling.asked, s.says(/Go on\?/)]);
    await expect
      .poll(async () => [statuses(await s.until('running')).done, s.model.of('build/runs').length])
      .toEqual(['passed', 2]);
    await s.mention('cancel');
    const ended = await s.until('cancelled');
    calling.release();
    expect(await s.changed(ended.branch)).toEqual(['asks.txt', 'calls.txt', 'done.txt', 'runs.txt']);
    expect(Object.values(statuses(ended))).toEqual(['passed', 'cancelled', 'cancelled', 'cancelled', 'skipped']);
  });

  test("shares the run's limit of model calls", async ({ given, expect }) => {
    const plan = [planned(step('a'), step('b'), step('c'))];
    const s = await given({ settings: { ...settings, max_turns: 9 }, script: { plan, build: run('date +%N >> log') } });
    await s.mention();
    expect(await s.until('failed')).toMatchObject({ error_code: 'TurnLimitExceeded' });
    expect(s.model.requests.length).toBeLessThanOrEqual(9);
  });

  const outcomeLists = fc.array(
    fc.constantFrom('pass', 'pass', 'fail once', 'fail twice', 'ask', 'overloaded', 'refuse'),
    {
      minLength: 5,
      maxLength: 5,
    },
  );
  const cases = fc.sample(fc.tuple(plans({ minLength: 3, maxLength: 5, edges: 2 }), outcomeLists), {
    numRuns: Number(process.env.TEST_GRAPHS ?? 4),
    unbiased: true,
  });

  test.for(cases)('random graph %# ends, and starts no task early', async ([tasks, outcomes], { given, expect }) => {
    const outcomeOf = (id) => outcomes[Number(id.slice(1))];
    const verified = new Set();
    const early = [];
    const script = {
      plan: () =>
        planned(...tasks.filter(({ id }) => !verified.has(id)).map(({ id, depends_on }) => step(id, depends_on))),
    };
    for (const { id, depends_on } of tasks) {
      const first = {
        ask: ask('Go on?', { default: 'Yes.' }),
        overloaded: refused(503, 'Overloaded'),
        refuse: refused(401, 'Bad key'),
      }[outcomeOf(id)];
      let calls = 0;
      let failures = { 'fail once': 1, 'fail twice': 2 }[outcomeOf(id)] ?? 0;
      script[`build/${id}`] = ({ messages }) => {
        if (verified.has(id) || depends_on.some((needed) => !verified.has(needed))) early.push(id);
        if (!calls++ && first) return first;
        if (JSON.stringify(messages).includes('[exit code')) return built();
        return run(`cat /dev/null ${depends_on.map((needed) => `${needed}.txt`).join(' ')} && touch ${id}.txt`);
      };
      script[`verify/${id}`] = () => judged(failures-- > 0 ? 'fail' : verified.add(id) && 'pass');
    }
    const s = await given({ settings: { ...settings, reply_timeout: '1s' }, script });
    await s.mention();

    const fatal = tasks.some(({ id }) => outcomeOf(id) === 'refuse');
    const ended = await s.until(fatal ? 'failed' : 'passed');
    expect(early).toEqual([]);
    expect(Object.values(statuses(ended)).filter((status) => /running|pending|awaiting/.test(status))).toEqual([]);
    const kept = ended.branch ? await s.changed(ended.branch) : [];
    const passed = ended.tasks.filter(({ status }) => status === 'passed').map(({ id }) => `${id}.txt`);
    expect(kept).toEqual(expect.arrayContaining(passed));
    if (!fatal) expect(passed).toHaveLength(tasks.length);
  });
});
