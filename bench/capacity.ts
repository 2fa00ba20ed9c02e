import { setTimeout as sleep } from 'node:timers/promises';
import { callTool, giveResult, type Script } from '../src/local/scripted-model.ts';
import { startCluster, withLifetime } from './cluster/cluster.ts';
import { LoadGenerator, NO_ADMISSION_LIMITS } from './cluster/load-generator.ts';
import type { Figure } from './figure.ts';
import { option } from './options.ts';

const STEPS = 30;
const AT_ONCE = 24;
const MODEL_MS = 1100;

const script: Script = async ({ labels: { stage }, messages }) => {
  await sleep(MODEL_MS);
  if (stage === 'plan')
    return giveResult({ summary: 'Add it.', tasks: [{ id: 'log', title: 'Add a log', instructions: 'Add log.txt.' }] });
  if (stage === 'review') return giveResult({ verdict: 'proceed', summary: 'Fine.' });
  if (stage === 'verify') return giveResult({ verdict: 'pass', summary: 'Fine.' });
  const step = messages.filter(({ role }) => role === 'tool').length;
  if (step === STEPS) return giveResult({ title: 'Keep a log', summary: 'Added it.' });
  return callTool('bash', { command: step % 2 ? 'seq 500' : `echo ${step} >> log.txt` });
};

/** Measures how much of each limited resource one run uses. */
export function capacity(): Promise<Figure[]> {
  const size = option('BENCH_SIZE', 24);
  return withLifetime(async (lifetime) => {
    const requests = { reads: 0, writes: 0 };
    const cluster = await startCluster(
      {
        workers: 1,
        servers: 1,
        script,
        settings: NO_ADMISSION_LIMITS,
        intercept({ req: { method, path } }, next) {
          if (path.includes('/repos/')) requests[method === 'GET' ? 'reads' : 'writes']++;
          return next();
        },
      },
      lifetime,
    );
    const generator = new LoadGenerator(cluster);
    async function totalsAfter(count: number): Promise<Figure[]> {
      await generator.feed('keep a log', count, AT_ONCE, () => generator.countRuns('passed'));
      const [stored] = await cluster.db.rows<{ bytes: number }>('SELECT pg_database_size(current_database()) AS bytes');
      const { workers, servers, temporal, postgres } = cluster;
      const members = { 'the worker': workers[0], 'the server': servers[0], Temporal: temporal, Postgres: postgres };
      const times = Object.entries(members).map(async ([name, member]) => ({
        name: `processor time of ${name}`,
        value: (await member?.usage())?.cpuSeconds ?? Number.NaN,
        unit: 's',
      }));
      return [
        { name: 'reads from GitHub', value: requests.reads, unit: '' },
        { name: 'writes to GitHub', value: requests.writes, unit: '' },
        { name: 'webhooks', value: cluster.github.hub.attempts.length, unit: '' },
        { name: 'growth of Postgres', value: (stored?.bytes ?? 0) / 1000, unit: 'kB' },
        ...(await Promise.all(times)),
      ];
    }
    const warm = await totalsAfter(1);
    return (await totalsAfter(size)).map(({ name, value, unit }, index) => ({
      name: `For a run of ${STEPS} steps, ${name}`,
      value: (value - (warm[index]?.value ?? 0)) / size,
      unit,
    }));
  });
}
