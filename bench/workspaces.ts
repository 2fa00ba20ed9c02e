import { existsSync } from 'node:fs';
import { mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { Env } from '../src/config/env.ts';
import { callTool, giveResult, type ScriptedRequest, startScriptedModel } from '../src/local/scripted-model.ts';
import { SLUG } from '../src/local/slug.ts';
import { startLocalStack } from '../src/local/stack.ts';
import { lastRunOn } from '../src/store/runs.ts';
import { kilobytesOf } from '../src/system/folders.ts';
import { Lifetime } from '../src/system/lifetime.ts';
import { noProgress } from '../src/system/progress.ts';
import { type Figure, median, millisecondsOf } from './figure.ts';
import { createSample } from './sample.ts';

/** 1 GB in 40,000 files. It is made from random bytes, which takes less time than a real install of that size. */
const SETTINGS = `check: test -d node_modules
setup: |
  for package in $(seq 400); do
    mkdir -p node_modules/$package && head -c 2500000 /dev/urandom | split -b 25000 - node_modules/$package/
  done
`;
const SOURCE_FILES = 300;
const WARM_RUNS = 5;

interface Timing {
  toFirstCallMs: number;
  /** From the reply that asks for a first command to the call with its result, which includes making the workspace. */
  toFirstResultMs: number;
  workspaceKb: number;
}

/** A planner runs one command and answers: on a commit that is new to the worker, and then again on the same one. */
export async function workspaces(): Promise<Figure[]> {
  const lifetime = new Lifetime();
  try {
    const calls: { at: number; workspaceKb: number }[] = [];
    async function reply({ messages, labels }: ScriptedRequest): Promise<ReturnType<typeof giveResult>> {
      const at = performance.now();
      const result = messages.find(({ role }) => role === 'tool');
      if (result && !String(result.content).startsWith('40000\n'))
        throw new Error('The dependencies are not all there');
      const folder = join(dataDir, 'workspaces', labels.run ?? '', 'work-plan');
      calls.push({ at, workspaceKb: result ? await kilobytesOf(folder) : 0 });
      const command = 'echo $(( $(ls node_modules | wc -l) * $(ls node_modules/400 | wc -l) ))';
      return result ? giveResult({ summary: 'Seen.', tasks: [] }) : callTool('bash', { command });
    }
    const model = await startScriptedModel(reply);
    lifetime.defer(model.close);
    const env = new Env({ PATH: process.env.PATH, HOME: process.env.HOME, ...model.env });
    const { github, db, dataDir } = await startLocalStack(env, lifetime, noProgress);

    async function timeRuns(name: string, settings: string, count: number): Promise<Timing[]> {
      const repo = await createSample(github, `${name}/sample`, settings, SOURCE_FILES);
      repo.writers.add(name);
      const timings: Timing[] = [];
      for (let index = 0; index < count; index++) {
        const began = performance.now();
        const { number } = await github.hub.openIssue(repo, name, 'A question', `@${SLUG} explain`);
        while (!(await lastRunOn(db, repo.id, number))?.endedAt) await sleep(50);
        const [first, second] = calls.splice(0);
        if (!first || !second) throw new Error('The run ended without its two model calls');
        const { workspaceKb } = second;
        timings.push({ toFirstCallMs: first.at - began, toFirstResultMs: second.at - first.at, workspaceKb });
      }
      return timings;
    }

    const [cold, ...warm] = await timeRuns('person', SETTINGS, 1 + WARM_RUNS);
    const [prepared = ''] = await readdir(join(dataDir, 'prepared'));
    const source = join(dataDir, 'prepared', prepared);
    if (!cold || !existsSync(source)) throw new Error('Nothing was prepared');
    const copy = join(dataDir, 'copy');
    await mkdir(copy);
    const copyMs = await millisecondsOf(() => execa('cp', ['-a', source, copy]));
    const copyKb = await kilobytesOf(copy);
    const warmMedian = (key: keyof Timing): number => median(warm.map((timing) => timing[key]));
    const share = (name: string, value: number): Figure => ({ name: `  ${name}`, value, unit: 'times', atMost: 0.1 });
    return [
      { name: 'From the mention to the first model call, cold', value: cold.toFirstCallMs / 1000, unit: 's' },
      share('on a commit that is prepared', warmMedian('toFirstCallMs') / cold.toFirstCallMs),
      { name: '`cp -a` of the prepared folder: time', value: copyMs / 1000, unit: 's' },
      share('a further workspace, with its first command', warmMedian('toFirstResultMs') / copyMs),
      { name: '`cp -a` of the prepared folder: disk', value: copyKb / 1024, unit: 'MiB' },
      share('a further workspace', warmMedian('workspaceKb') / copyKb),
    ];
  } finally {
    await lifetime.close();
  }
}
