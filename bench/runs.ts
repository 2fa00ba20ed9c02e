import { setTimeout as sleep } from 'node:timers/promises';
import { callTool, type ScriptedRequest } from '../src/local/scripted-model.ts';
import { runToEnd } from '../src/processes/launch.ts';
import { type Figure, median, medianOf, millisecondsOf } from './figure.ts';
import { type Rig, withRig } from './rig.ts';
import { BUILT, ONE_WRITE, scriptWith, stepOf } from './script.ts';

const STEPS = 30;

/** Every other step changes a file, and the others print some lines. */
const commandAt = (step: number): string => (step % 2 ? `seq ${step} ${step + 60}` : `echo ${step} >> log.txt`);

/** Gives each of the builder's requests, with its time. */
async function recordSteps(
  rig: Rig,
  steps: number,
  drive: () => Promise<void>,
): Promise<{ request: ScriptedRequest; at: number }[]> {
  const seen: { request: ScriptedRequest; at: number }[] = [];
  rig.script = scriptWith((request) => {
    seen.push({ request, at: performance.now() });
    return stepOf(request) < steps ? callTool('bash', { command: commandAt(stepOf(request)) }) : BUILT;
  });
  await drive();
  return seen;
}

async function mentionAndWait(rig: Rig): Promise<void> {
  const thread = await rig.openThread();
  await thread.say('@bot do it');
  await thread.until('passed');
}

/** The same calls and commands, with no durability and no sandbox. */
async function bareLoop({ modelUrl, folder }: Rig, opening: ScriptedRequest): Promise<void> {
  const body = JSON.parse(opening.body) as { messages: object[] };
  for (;;) {
    const stream = await (
      await fetch(`${modelUrl}/chat/completions`, { method: 'POST', body: JSON.stringify(body) })
    ).text();
    const { tool_calls } = JSON.parse(stream.slice('data: '.length, stream.indexOf('\n'))).choices[0].delta;
    if (!tool_calls) return;
    const { command } = JSON.parse(tool_calls[0].function.arguments);
    const stdout = String(
      (await runToEnd({ argv: ['bash', '--norc', '-c', command], cwd: folder, env: { PATH: process.env.PATH } }))
        .stdout,
    );
    body.messages.push(
      { role: 'assistant', tool_calls },
      { role: 'tool', tool_call_id: tool_calls[0].id, content: stdout },
    );
  }
}

/** The first step is left out: it also makes the workspace. */
const meanStep = (seen: { at: number }[]): number => ((seen.at(-1)?.at ?? 0) - (seen[1]?.at ?? 0)) / (seen.length - 2);

/** Of each prompt, the share of bytes that the one before it already began with. Providers put the tools first. */
function prefixShares(requests: ScriptedRequest[]): number[] {
  const prompts = requests.map(({ body, messages }) =>
    Buffer.from(JSON.stringify([(JSON.parse(body) as { tools: object }).tools, messages])),
  );
  return prompts
    .slice(1)
    .map((prompt, index) => prompt.findIndex((byte, at) => byte !== prompts[index]?.[at]) / prompt.length);
}

async function stepFigures(rig: Rig): Promise<Figure[]> {
  const ours: number[] = [];
  const bare: number[] = [];
  let requests: ScriptedRequest[] = [];
  for (let round = 0; round < 3; round++) {
    const seen = await recordSteps(rig, STEPS, () => mentionAndWait(rig));
    requests = seen.map(({ request }) => request);
    ours.push(meanStep(seen));
    for (const opening of requests.slice(0, 1))
      bare.push(meanStep(await recordSteps(rig, STEPS, () => bareLoop(rig, opening))));
  }
  return [
    {
      name: `A prompt's bytes that are a prefix from the one before, at least, over ${STEPS} steps`,
      value: Math.min(...prefixShares(requests)) * 100,
      unit: '%',
      atLeast: 90,
    },
    { name: 'One step of a bare loop', value: median(bare), unit: 'ms' },
    { name: 'What Pullhand adds to that step', value: median(ours) - median(bare), unit: 'ms' },
    { name: "Pullhand's step against the bare one", value: median(ours) / median(bare), unit: 'times' },
  ];
}

async function plainRunFigures(rig: Rig): Promise<Figure[]> {
  rig.script = ONE_WRITE;
  let writes = 0;
  const toEyes = await medianOf(5, async () => {
    const thread = await rig.openThread();
    const [before, began] = [rig.writes.length, performance.now()];
    await thread.say('@bot do it');
    await thread.until('passed');
    writes = Math.max(writes, rig.writes.length - before);
    return (rig.writes.slice(before).find(({ path }) => path.endsWith('/reactions'))?.at ?? Number.NaN) - began;
  });
  return [
    { name: 'Writes to GitHub for a plain run', value: writes, unit: '', atMost: 10 },
    { name: 'From the mention to the eyes reaction', value: toEyes, unit: 'ms', atMost: 300 },
  ];
}

async function cancelFigure(rig: Rig): Promise<Figure> {
  const thread = await rig.openThread();
  await new Promise<void>((resolve) => {
    rig.script = scriptWith(() => {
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
  withRig(async (rig) => [...(await plainRunFigures(rig)), ...(await stepFigures(rig)), await cancelFigure(rig)]);
