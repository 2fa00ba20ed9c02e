import { Client, Connection } from '@temporalio/client';
import { afterAll } from 'vitest';
import { built, FIX_GREETING, held, planned, put, step } from '../support/script.ts';
import { shared } from '../support/shared.ts';
import { useStack } from '../support/stack.ts';

const { test, stack } = useStack();
const connection = await Connection.connect({ address: shared.addresses.TEMPORAL_ADDRESS });
const temporal = new Client({ connection });
afterAll(() => connection.close());

const terminate = async (s) => temporal.workflow.getHandle(`run-${(await s.runs())[0].id}`).terminate();
const reconcile = () =>
  temporal.schedule.getHandle(`${stack.settings.TEMPORAL_TASK_QUEUE}-reconcile`).trigger('BUFFER_ALL');

/** Terminates the first run's workflow while the model is asked for `stuck`, and returns the run once it has ended. */
async function loseWorkflow(s, stuck) {
  await stuck.asked;
  await terminate(s);
  await reconcile();
  return s.until('failed').finally(stuck.release);
}

const TWO_TASKS = { plan: planned(step('a'), step('b', ['a'])), 'build/a': [put('a', 'A'), built()] };

test.for([
  ['among tasks', [], ['a', 'kept']],
  ['in the fix round after its tasks', [put('b', 'B'), built()], ['a', 'b', 'kept']],
])('a run that loses its workflow %s keeps its work', async ([, before, files], { given, expect }) => {
  const stuck = held(built());
  const s = await given({ script: { ...TWO_TASKS, 'build/b': [...before, put('kept', 'Kept'), stuck] } });
  await s.mention();
  expect(await s.changed((await loseWorkflow(s, stuck)).branch)).toEqual(files);
  expect(s.said()).toEqual([
    expect.stringMatching(/Failed.*unfinished work is on/),
    expect.stringMatching(/no longer exists in Temporal[\s\S]*work so far is on[\s\S]*continue/),
  ]);
});

test('tasks that ran side by side are all kept, though GitHub fails the first try', async ({ given, expect }) => {
  const s = await given({
    settings: { check: 'test ! -e a || sleep 60' },
    script: { ...TWO_TASKS, plan: planned(step('a'), step('b')), 'build/b': [put('b', 'B'), built()] },
  });
  await s.mention();
  const isChecking = async () =>
    (await s.events()).some(({ stage, status }) => stage === 'check' && status === 'running');
  await s.until('running');
  await expect.poll(isChecking).toBe(true);
  const fault = s.fault(/POST .*git\/refs/, { status: 502 });
  await terminate(s);
  await reconcile();
  // Temporal keeps only one of two triggers that arrive together, so the second waits for the first round.
  await expect.poll(() => fault.times).toBe(0);
  await reconcile();
  expect(await s.changed((await s.until('failed')).branch)).toEqual(['a', 'b']);
  expect(s.said()).toHaveLength(2);
});

test('`continue` goes on from the work of a revision that lost its workflow', async ({ given, expect }) => {
  const stuck = held(built());
  const s = await given({ script: { build: [put('kept', 'Kept'), stuck, FIX_GREETING, built()] } });
  const on = await s.openPull({ earlier: 'x' });
  await s.mention('fix it', { on });
  await loseWorkflow(s, stuck);
  expect(await s.changed('topic')).toEqual(['earlier']);
  await s.mention('continue', { on });
  await s.until('passed', 1);
  expect(await s.changed('topic')).toEqual(['earlier', 'greet.sh', 'kept']);
});
