import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Env } from '../src/config/env.ts';
import { readTemporalNames } from '../src/config/roles.ts';
import { callTool, giveResult, type Script } from '../src/local/scripted-model.ts';
import { RunWorkflows } from '../src/temporal/client.ts';
import { startCluster, withLifetime } from './cluster/cluster.ts';
import { LoadGenerator, NO_ADMISSION_LIMITS, type Thread } from './cluster/load-generator.ts';
import type { Member } from './cluster/member.ts';
import { type Figure, medianOf, millisecondsOf } from './figure.ts';
import { option } from './options.ts';

const REPLIES = 21;
const WATCH_SECONDS = 15;
const AT_ONCE = 16;
const ANSWER = giveResult({ summary: 'Nothing is wrong.', tasks: [] });

async function coresUsedBy(member: Member): Promise<number> {
  const before = await member.usage();
  await sleep(WATCH_SECONDS * 1000);
  return ((await member.usage()).cpuSeconds - before.cpuSeconds) / WATCH_SECONDS;
}

export function load(): Promise<Figure[]> {
  const slow = option('BENCH_SIZE', 500);
  const waiting = slow * 4;
  const model = new EventEmitter().setMaxListeners(0);
  const slowCalls: (string | undefined)[] = [];
  const script: Script = async ({ labels, messages, body }) => {
    if (body.includes('think-slowly')) {
      const isFirst = !slowCalls.includes(labels.run);
      slowCalls.push(labels.run);
      if (isFirst || model.listenerCount('release')) await once(model, 'release');
    } else if (messages.some(({ role }) => role === 'tool')) model.emit('resumed');
    else return callTool('ask_human', { question: 'Are you sure?' });
    return ANSWER;
  };

  return withLifetime(async (lifetime) => {
    const cluster = await startCluster({ workers: 1, servers: 1, script, settings: NO_ADMISSION_LIMITS }, lifetime);
    const generator = new LoadGenerator(cluster);
    const worker = cluster.workers[0] as Member;
    let peakMiB = 0;
    const sampleMemory = async (): Promise<void> => {
      const { residentMiB } = await worker.usage();
      peakMiB = Math.max(peakMiB, residentMiB);
    };
    const sampling = setInterval(sampleMemory, 2000);
    lifetime.defer(() => clearInterval(sampling));

    const startWaitingRuns = (count: number): Promise<Thread[]> =>
      generator.feed('ask me', count, AT_ONCE, () => generator.countRuns('waiting', 'failed'));
    let answered = 0;
    /** Times from a person's reply to the model call that contains it. Each run ends before the next is answered. */
    const resume = (threads: Thread[]): Promise<number> =>
      medianOf(threads.length, async (index) => {
        answered++;
        const passed = await generator.countRuns('passed', 'failed');
        const resumed = once(model, 'resumed', { signal: AbortSignal.timeout(120_000) });
        const ms = await millisecondsOf(() => Promise.all([resumed, generator.say(threads[index] as Thread, 'Yes.')]));
        while ((await generator.countRuns('passed', 'failed')) === passed) await sleep(50);
        return ms;
      });

    const resumeNewRuns = async (): Promise<number> => resume(await startWaitingRuns(REPLIES));

    await resumeNewRuns();
    // A shared machine's speed drifts over so long a run, so the idle time is taken three times and the lowest counts.
    const idleMs = [await resumeNewRuns()];
    // The oldest runs are answered, since the worker is least likely to have them in its cache.
    const waitingThreads = await startWaitingRuns(waiting + REPLIES);
    idleMs.push(await resumeNewRuns());
    await generator.feed('think-slowly', slow, AT_ONCE, async () => new Set(slowCalls).size);
    // Wait for the status comment edits that are still due from the last runs' start.
    await sleep(12_000);
    const [workerCores, temporalCores] = await Promise.all([coresUsedBy(worker), coresUsedBy(cluster.temporal)]);
    // A round of housekeeping is due every five minutes, and is part of the load.
    const workflows = new RunWorkflows({
      address: cluster.addresses.TEMPORAL_ADDRESS,
      ...readTemporalNames(new Env({})),
    });
    lifetime.defer(() => workflows.close());
    await workflows.triggerSchedule('reconcile');
    const loadedMs = await resume(waitingThreads.slice(0, REPLIES));

    model.emit('release');
    for (const until = Date.now() + 600_000; Date.now() < until && (await generator.countRuns('running')); )
      await sleep(250);
    idleMs.push(await resumeNewRuns());
    const wrong =
      Math.abs(waiting - (await generator.countRuns('waiting'))) +
      Math.abs(slow + answered - (await generator.countRuns('passed')));
    return [
      {
        name: `Runs that failed or ended wrongly, of ${slow} in slow model calls and ${waiting} waiting`,
        value: wrong,
        unit: '',
        atMost: 0,
      },
      { name: 'Slow model calls that were repeated', value: slowCalls.length - slow, unit: '', atMost: 0 },
      {
        name: `From a reply to the run's next model call under that load, median of ${REPLIES}`,
        value: loadedMs,
        unit: 'ms',
      },
      ...['with no other run', 'before the slow calls', 'after them'].map((when, index) => ({
        name: `The same when idle, ${when}`,
        value: idleMs[index] ?? Number.NaN,
        unit: 'ms',
      })),
      {
        name: 'Under load, against the lowest idle time',
        value: loadedMs / Math.min(...idleMs),
        unit: 'times',
        atMost: 2,
      },
      { name: 'CPU use of the worker while the slow calls are the only activity', value: workerCores, unit: 'cores' },
      { name: 'CPU use of Temporal in the same period', value: temporalCores, unit: 'cores' },
      {
        name: "The worker's peak memory, with the programs that it starts",
        value: (peakMiB * 2 ** 20) / 1e9,
        unit: 'GB',
        atMost: 2,
      },
    ];
  });
}
