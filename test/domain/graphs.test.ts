import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MAX_TASKS } from '../../src/domain/agent/results.ts';
import { keyOf, mayWrite } from '../../src/domain/tasks/blackboard.ts';
import { ancestorsOf, nextMove, orderTasks, withPlan } from '../../src/domain/tasks/task-graph.ts';
import { routeAnswer } from '../../src/domain/thread/addressing.ts';
import { plans } from '../support/graphs.ts';
import { readReply } from '../support/results.ts';
import { planned, step } from '../support/script.ts';

const outline = (tasks) => tasks.map(({ id, depends_on }) => ({ id, dependsOn: depends_on }));

describe('a plan', () => {
  test('is ordered with every task after its dependencies', () => {
    fc.assert(
      fc.property(plans(), (tasks) => {
        const ids = orderTasks(tasks).ordered.map(({ id }) => id);
        expect(ids).toHaveLength(tasks.length);
        for (const { id, depends_on } of tasks)
          for (const needed of depends_on) expect(ids.indexOf(needed)).toBeLessThan(ids.indexOf(id));
      }),
    );
  });

  test('is refused for a cycle, or a repeated id in any letter case', () => {
    fc.assert(
      fc.property(plans(), (tasks) => {
        expect(orderTasks([...tasks, step('x', ['y']), step('y', ['t0', 'x'])]).problem).toMatch(/cycle among x, y/);
        expect(orderTasks([...tasks, step('T0')]).problem).toMatch(/two tasks/);
      }),
    );
  });

  test('is refused past the limit on tasks, which the model is told', () => {
    const read = (length) => readReply('plan', planned(...Array.from({ length }, (_, n) => step(`t${n}`))).text);
    expect(read(MAX_TASKS).result.tasks).toHaveLength(MAX_TASKS);
    expect(read(MAX_TASKS + 1).failure.output).toContain(`more than ${MAX_TASKS}`);
  });

  test("gives a task its dependencies' dependencies too, and nothing else", () => {
    fc.assert(
      fc.property(plans().map(outline), (tasks) => {
        for (const { id, dependsOn } of tasks) {
          const wanted = new Set(dependsOn.flatMap((parent) => [...ancestorsOf(tasks, parent), parent]));
          expect(ancestorsOf(tasks, id).toSorted()).toEqual([...wanted].toSorted());
        }
      }),
    );
  });

  test('may repeat a finished task in a replan, but not reuse its id for another task', () => {
    const read = (...tasks) => readReply('plan', planned(...tasks).text, [step('a')]);
    expect(read(step('a'), step('b', ['a'])).result.tasks.map(({ id }) => id)).toEqual(['b']);
    expect(read({ id: 'a', title: 'Other', instructions: 'Other.' }).failure.output).toMatch(/two tasks/);
  });
});

test('whatever tasks do and in any order, each starts after its dependencies, passes once, and the graph ends', () => {
  const outcomes = fc.array(fc.tuple(fc.nat(), fc.constantFrom('passed', 'failed', 'asking')), { maxLength: 40 });
  fc.assert(
    fc.property(plans().map(outline), fc.integer({ min: 1, max: 4 }), outcomes, (plan, parallelLimit, script) => {
      let tasks = withPlan([], plan);
      const left = [...script];
      const passed = [];
      const inState = (...states) => tasks.filter(({ state }) => states.includes(state));

      for (
        let moves = 0, move = nextMove(tasks, parallelLimit);
        move.kind !== 'finish';
        move = nextMove(tasks, parallelLimit)
      ) {
        moves++;
        expect(moves).toBeLessThan(500);
        if (move.task) {
          expect(passed).toEqual(expect.arrayContaining(move.task.dependsOn));
          move.task.state = 'running';
          expect(inState('running').length).toBeLessThanOrEqual(parallelLimit);
        } else if (move.kind === 'replan') {
          expect(inState('running')).toEqual([]);
          tasks = withPlan(tasks, inState('failed', 'pending'));
        } else {
          expect(inState('running').length > 0).toBe(move.kind === 'wait');
          const [pick, outcome] = left.shift() ?? [0, 'passed'];
          const busy = inState('running', 'asking');
          const task = busy[pick % busy.length];
          task.state = task.state === 'asking' ? 'answered' : outcome;
          if (task.state === 'passed') passed.push(task.id);
        }
      }
      expect(passed.toSorted()).toEqual(plan.map(({ id }) => id).toSorted());
    }),
  );
});

describe('an answer', () => {
  const asked = (id, task) => ({ id, content: { task, persona: 'wren' } });
  const open = [asked(1, 'api'), asked(2, 'ui.v2')];
  const route = (message, questions = open) => routeAnswer(message, questions, ['api', 'ui.v2', 'docs']);
  const answers = (...pairs) => ({ kind: 'answers', answers: pairs.map(([question, text]) => ({ question, text })) });

  test.each([
    'api: Yes.',
    'API:Yes.',
    '**api:** Yes.',
    '`api`: Yes.',
    '- task api: Yes.',
    'api： Yes.',
    'api:\r\nYes.',
  ])('may be addressed as %j', (message) => expect(route(message)).toEqual(answers([1, 'Yes.'])));

  test.each(['Yes.', 'Note: yes.', 'api://host', '```\napi: 1\n```', 'The api: yes.'])('is unclear as %j', (message) =>
    expect(route(message)).toEqual({ kind: 'unclear' }),
  );

  test('needs no task name while one question is open, and does not count if it names another task', () => {
    expect(route('Note: yes.', [open[0]])).toEqual(answers([1, 'Note: yes.']));
    expect(route('docs: Be brief.', [open[0]])).toEqual({ kind: 'steering' });
  });

  test('goes only to the task that it names, with any text before the first name', () => {
    const prose = fc.lorem({ mode: 'sentences' });
    fc.assert(
      fc.property(prose, prose, prose, (lead, first, second) => {
        expect(route(`${lead}\nui.v2: ${second}\n\napi: ${first}`)).toEqual(
          answers([1, `${lead}\n${first}`], [2, `${lead}\n${second}`]),
        );
      }),
    );
  });
});

describe('the blackboard', () => {
  test('lets each author write under its own task and in its own namespace only', () => {
    const places = ['a/findings.x', 'b/findings.x', 'a/verifier.x', 'a/result.x', '/goal'];
    const writable = (author) =>
      places.filter((place) => mayWrite(author, { owner: place.split('/')[0], name: place.split('/')[1] }));
    expect(['builder', 'verifier', 'merger', 'planner'].map((role) => writable({ role, task: 'a' }))).toEqual([
      ['a/findings.x'],
      ['a/verifier.x'],
      ['a/result.x'],
      ['/goal'],
    ]);
  });

  test("keeps a task whose id has dots out of another's keys", () => {
    expect(keyOf('r', { owner: 'a.findings', name: 'result.x' })).not.toBe(
      keyOf('r', { owner: 'a', name: 'findings.result.x' }),
    );
  });
});
