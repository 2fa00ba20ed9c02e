import { setTimeout as sleep } from 'node:timers/promises';
import { callTool, giveResult } from '../src/local/scripted-model.ts';
import type { Figure } from './figure.ts';
import { type Rig, timeToPullRequest, withRig } from './rig.ts';
import { BUILT, stepOf } from './script.ts';

const IDS = ['log', 'second', 'third', 'fourth'];
const CALL_MS = 1000;
/** With its result and its verifier's, a task takes five calls. */
const WRITES = 3;

async function timeOfTasks(rig: Rig, isChain: boolean): Promise<number> {
  const tasks = IDS.map((id, index) => ({
    id,
    title: `Add ${id}`,
    instructions: `Add ${id}.txt.`,
    depends_on: isChain ? IDS.slice(0, index).slice(-1) : [],
  }));
  rig.script = async (request) => {
    const { stage, task } = request.labels;
    await sleep(CALL_MS);
    if (stage === 'plan') return giveResult({ summary: 'Add four files.', tasks });
    if (stage !== 'build') return giveResult({ verdict: stage === 'review' ? 'proceed' : 'pass', summary: 'Fine.' });
    return stepOf(request) < WRITES ? callTool('bash', { command: `echo line >> ${task}.txt` }) : BUILT;
  };
  return timeToPullRequest(rig);
}

export const graphs = (): Promise<Figure[]> =>
  withRig(async (rig) => {
    const [chain, apart] = [await timeOfTasks(rig, true), await timeOfTasks(rig, false)];
    return [
      { name: 'Four tasks as a chain, from the mention to the pull request', value: chain / 1000, unit: 's' },
      { name: 'Four independent tasks against that', value: apart / chain, unit: 'times', atMost: 0.4 },
    ];
  });
