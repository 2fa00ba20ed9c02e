// Runs scenarios that take the workflows down their different paths, and saves the histories under this version.
import { Client, Connection } from '@temporalio/client';
import { historyToJSON } from '@temporalio/common/proto-utils';
import { afterAll, describe, vi } from 'vitest';
import { giveResult } from '../../src/local/scripted-model.ts';
import { workflowIdOf } from '../../src/temporal/client.ts';
import { ask, built, FIX_GREETING, held, judged, planned, put, run, step } from '../support/script.ts';
import { shared } from '../support/shared.ts';
import { posting, useStack } from '../support/stack.ts';
import { PORT, VALKEY_FOLDER, valkeyService } from '../support/valkey-service.ts';
import { saveHistories } from './saved.ts';

const { stack, test } = useStack(async () => ({
  PULLHAND_SANDBOX_PATHS: VALKEY_FOLDER,
  PULLHAND_CONTAINER_ENGINE: '/bin/false',
}));
const connection = Connection.lazy({ address: shared.addresses.TEMPORAL_ADDRESS });
const client = new Client({ connection });
afterAll(() => connection.close());

/** Leaves out what names the recording machine. Replay looks at none of it. */
const anonymous = (key, value) =>
  key === 'stackTrace' ? undefined : typeof value === 'string' && /^\d+@/.test(value) ? 'process' : value;

/** Returns a workflow's history, and those of all its descendants. */
async function historiesOf(workflowId) {
  const history = await client.workflow.getHandle(workflowId).fetchHistory();
  const children = history.events.flatMap(
    (event) => event.childWorkflowExecutionStartedEventAttributes?.workflowExecution.workflowId ?? [],
  );
  const own = { workflowId, history: JSON.parse(historyToJSON(history), anonymous) };
  return [own, ...(await Promise.all(children.map(historiesOf))).flat()];
}

async function record(scenario, s, status) {
  const workflowId = workflowIdOf((await s.until(status)).id);
  const handle = client.workflow.getHandle(workflowId);
  // The result of a run that failed or was cancelled is an error.
  if (status !== 'waiting') await Promise.allSettled([handle.result()]);
  await vi.waitUntil(async () => !(await handle.describe()).raw.pendingWorkflowTask, 60_000);
  await saveHistories(scenario, await historiesOf(workflowId));
}

const writes = (id) => [put(`${id}.txt`, `${id}\n`), built()];

describe.concurrent('recording', () => {
  test('a plan that is rejected and approved, a question, and a check that fails once', async ({ given }) => {
    const s = await given({
      settings: { plan_approval: true },
      script: {
        review: [judged('reject')],
        build: [ask('Which greeting?'), put('notes.txt', ''), { text: 'Done.' }, built(), FIX_GREETING, built()],
      },
    });
    await s.mention();
    await record('awaiting-approval', s, 'waiting');
    await s.mention('approve');
    await s.says(/Which greeting/);
    await record('awaiting-answer', s, 'waiting');
    await s.say('Hello will do.');
    await record('passed', s, 'passed');
  });

  test('tasks that ask, conflict, fail and are replanned', async ({ given }) => {
    const s = await given({
      settings: { check: 'true' },
      script: {
        plan: [planned(step('a'), step('b'), step('c')), planned(step('d', ['a']))],
        'build/a': writes('a'),
        'build/b': [ask('Which letter?'), put('a.txt', 'b\n'), built(), put('a.txt', 'a\nb\n'), built()],
        'build/c': [...writes('c'), built()],
        'verify/c': judged('fail'),
        'build/d': writes('d'),
      },
    });
    await s.mention();
    await record('task-awaiting-answer', s, 'waiting');
    await s.say('b: The second.');
    await record('tasks-passed', s, 'passed');
  });

  test('a task whose environment is held across a question', async ({ given }) => {
    const settings = { ...valkeyService('recorded'), variables: { STORE_PORT: String(PORT) } };
    await stack.api('/v1/environments', posting({ name: 'store', kind: 'container', settings }));
    const plan = planned({ ...step('greet'), environment: 'store' });
    const s = await given({ script: { plan, build: [run('true'), ask('Go on?'), FIX_GREETING, built()] } });
    await s.mention();
    await record('environment-held', s, 'waiting');
    await s.say('Go on.');
    await record('environment-passed', s, 'passed');
  });

  test("/verify and /review on someone's pull request", async ({ given }) => {
    for (const command of ['verify', 'review']) {
      const s = await given({ script: { code_review: giveResult({ summary: 'Fine.', findings: [] }) } });
      await s.mention(`/${command}`, { on: await s.openPull({ 'greet.sh': 'echo "Hello, $1"\n' }) });
      await record(command, s, 'passed');
    }
  });

  test('a cancel', async ({ given }) => {
    const busy = held(built());
    const s = await given({ script: { build: [FIX_GREETING, busy] } });
    await Promise.all([s.mention(), busy.asked]);
    await s.mention('cancel');
    await record('cancelled', s, 'cancelled');
  });

  test('a failure', async ({ given }) => {
    const s = await given({ script: { build: [built()] } });
    await s.mention();
    await record('failed', s, 'failed');
  });

  test('a schedule that fires', async () => {
    const options = { workflowId: 'fireAutomation', taskQueue: stack.settings.TEMPORAL_TASK_QUEUE };
    await client.workflow.execute('fireAutomation', { ...options, args: [{ repoId: 1, name: 'typos' }] });
    await saveHistories('fireAutomation', await historiesOf('fireAutomation'));
  });

  test('housekeeping', async () => {
    const taskQueue = stack.settings.TEMPORAL_TASK_QUEUE;
    for (const name of ['reconcile', 'tidyUp']) {
      await client.workflow.execute(name, { workflowId: name, taskQueue });
      await saveHistories(name, await historiesOf(name));
    }
  });
});
