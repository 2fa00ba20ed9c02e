import { setTimeout as sleep } from 'node:timers/promises';
import { callTool, type ScriptedRequest } from '../src/local/scripted-model.ts';
import { type Figure, medianOf, millisecondsOf } from './figure.ts';
import { type Harness, timeToPullRequest, withHarness } from './harness.ts';
import { commandsScript, ONE_WRITE, scriptWith } from './script.ts';

const STEPS = 30;

/** Returns each prompt's share of bytes that are a prefix of the one before. Providers put the tools first. */
function prefixShares(requests: ScriptedRequest[]): number[] {
  const prompts = requests.map(({ body, messages }) =>
    Buffer.from(JSON.stringify([(JSON.parse(body) as { tools: object }).tools, messages])),
  );
  return prompts
    .slice(1)
    .map((prompt, index) => prompt.findIndex((byte, at) => byte !== prompts[index]?.[at]) / prompt.length);
}

async function prefixFigure(harness: Harness): Promise<Figure> {
  const requests: ScriptedRequest[] = [];
  harness.script = commandsScript(STEPS, (request) => requests.push(request));
  await timeToPullRequest(harness);
  return {
    name: `Share of a prompt that repeats the previous one as a prefix, lowest of ${STEPS} steps`,
    value: Math.min(...prefixShares(requests)) * 100,
    unit: '%',
    atLeast: 90,
  };
}

async function plainRunFigures(harness: Harness): Promise<Figure[]> {
  harness.script = ONE_WRITE;
  let writes = 0;
  const toEyes = await medianOf(5, async () => {
    const thread = await harness.openThread();
    const before = harness.writes.length;
    const began = performance.now();
    await thread.say('@bot do it');
    await thread.until('passed');
    writes = Math.max(writes, harness.writes.length - before);
    return (harness.writes.slice(before).find(({ path }) => path.endsWith('/reactions'))?.at ?? Number.NaN) - began;
  });
  return [
    { name: 'Writes to GitHub for a plain run', value: writes, unit: '', atMost: 10 },
    { name: 'From the mention to the eyes reaction', value: toEyes, unit: 'ms', atMost: 300 },
  ];
}

async function cancelFigure(harness: Harness): Promise<Figure> {
  const thread = await harness.openThread();
  await new Promise<void>((resolve) => {
    harness.script = scriptWith(() => {
      resolve();
      return callTool('bash', { command: 'echo half > log.txt; sleep 100' });
    });
    void thread.say('@bot do it');
  });
  await sleep(1500);
  const ms = await millisecondsOf(() => thread.say('@bot cancel').then(() => thread.until('cancelled')));
  return {
    name: 'From `cancel` during a command to the ended run, with its branch',
    value: ms / 1000,
    unit: 's',
    atMost: 5,
  };
}

export const runs = (): Promise<Figure[]> =>
  withHarness(async (harness) => [
    ...(await plainRunFigures(harness)),
    await prefixFigure(harness),
    await cancelFigure(harness),
  ]);
