import { setTimeout as sleep } from 'node:timers/promises';
import { callTool, giveResult } from '../src/local/scripted-model.ts';
import type { Figure } from './figure.ts';
import { type Harness, timeToPullRequest, withHarness } from './harness.ts';
import { BUILT, stepOf } from './script.ts';

const IDS = ['log', 'second', 'third', 'fourth'];
const CALL_MS = 1000;
/** With the call for its result and its verifier's call, a task makes five model calls. */
const WRITES = 3;

async function timeOfTasks(harness: Harness, isChain: boolean): Promise<number> {
  const tasks = IDS.map((id, index) => ({
    id,
    title: `Add ${id}`,
    instructions: `Add ${id}.txt.`,
    depends_on: isChain ? IDS.slice(0, index).slice(-1) : [],
  }));
  harness.script = async (request) => {
    const { stage, task } = request.labels;
    await sleep(CALL_MS);
    if (stage === 'plan') return giveResult({ summary: 'Add four files.', tasks });
    if (stage !== 'build') return giveResult({ verdict: stage === 'review' ? 'proceed' : 'pass', summary: 'Fine.' });
    return stepOf(request) < WRITES ? callTool('bash', { command: `echo line >> ${task}.txt` }) : BUILT;
  };
  return timeToPullRequest(harness);
}

export const graphs = (): Promise<Figure[]> =>
  withHarness(async (harness) => {
    const chain = await timeOfTasks(harness, true);
    const apart = await timeOfTasks(harness, false);
    return [
      { name: 'Four tasks as a chain, from the mention to the pull request', value: chain / 1000, unit: 's' },
      { name: 'Four independent tasks, against the chain', value: apart / chain, unit: 'times', atMost: 0.4 },
    ];
  });
