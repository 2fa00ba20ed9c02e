import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { expect, test } from 'vitest';
import { userFolders } from '../../src/config/paths.ts';
import { ensureWorkflowBundle } from '../../src/roles/workflow-bundle.ts';
import * as workflows from '../../workflows/index.ts';
import { savedHistories } from './saved.ts';

Runtime.install({ logger: new DefaultLogger('ERROR'), telemetryOptions: { logging: { filter: 'OFF' } } });

const saved = savedHistories();
const typeOf = ({ history }) => history.events[0].workflowExecutionStartedEventAttributes.workflowType.name;
const isOpen = ({ history }) =>
  !/^EVENT_TYPE_WORKFLOW_EXECUTION_(COMPLETED|FAILED|CANCELED)$/.test(history.events.at(-1).eventType);

async function failuresOf(histories) {
  const workflowBundle = { codePath: await ensureWorkflowBundle(userFolders().cache) };
  const outcomes = [];
  for await (const outcome of Worker.runReplayHistories({ workflowBundle }, histories)) outcomes.push(outcome);
  expect(outcomes).toHaveLength(histories.length);
  return outcomes.filter(({ error }) => error).map(({ workflowId, error }) => `${workflowId}: ${error.message}`);
}

test('each workflow has a saved history, and a run and a task have one in which they wait', () => {
  expect(new Set(saved.map(typeOf))).toEqual(new Set(Object.keys(workflows)));
  expect(new Set(saved.filter(isOpen).map(typeOf))).toEqual(new Set(['runPipeline', 'runTask']));
});

test('every saved history replays on the present workflows', async () => {
  expect(await failuresOf(saved)).toEqual([]);
});

test('a history with different commands fails to replay', async () => {
  const waiting = saved.find((each) => isOpen(each) && typeOf(each) === 'runPipeline');
  const altered = JSON.parse(JSON.stringify(waiting).replaceAll('"prepareWorkspace"', '"somethingElse"'));
  expect(await failuresOf([altered])).toEqual([expect.stringMatching(/nondeterminism/i)]);
});
