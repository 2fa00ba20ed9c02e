import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Env } from '../../src/config/env.ts';
import { readTemporalNames } from '../../src/config/roles.ts';
import { SILENT } from '../../src/domain/common/log.ts';
import { addEnvironment } from '../../src/store/environments.ts';
import type { Lifetime } from '../../src/system/lifetime.ts';
import { WorkflowSurvey } from '../../src/temporal/survey.ts';
import { connectValkey } from '../../src/valkey/valkey.ts';
import { type Cluster, type ClusterOptions, startCluster, withLifetime } from '../cluster/cluster.ts';
import type { Figure } from '../figure.ts';
import { option } from '../options.ts';
import { type Aftermath, audit, type Findings } from './audit.ts';
import { findRepeats, type ModelCall } from './bill.ts';
import { Mishaps } from './mishaps.ts';
import { makeRequest, prepareRequests } from './requests.ts';
import { replyTo, SERVICE, STORIES } from './script.ts';
import { Storm } from './storm.ts';

export interface ChaosOptions {
  seed: number;
  size: number;
  /** The storm lasts while requests come, and until it has dealt this many blows. */
  leastBlows: number;
  requestEveryMs: number;
  blowEveryMs: number;
  /** The share of model calls that outlast an outage. */
  slowShare: number;
  /** How long the calm may pass without another run's end, and leftovers may then take to go. */
  patienceMs: number;
}

export interface ChaosOutcome {
  aftermath: Aftermath;
  findings: Findings;
  mishaps: number;
}

function recordingScript(calls: ModelCall[], mishaps: Mishaps): ClusterOptions['script'] {
  return async (request, worker) => {
    const step = createHash('sha256').update(`${request.labels.run}${request.body}`).digest('hex');
    const call = { step, mark: `reply-${calls.length}`, worker, at: Date.now(), hasFailed: false };
    calls.push(call);
    const failure = await mishaps.strikeModel();
    call.hasFailed = failure !== undefined;
    return failure ?? replyTo(request, call.mark);
  };
}

async function untilEnded({ db }: Cluster, size: number, patienceMs: number): Promise<void> {
  for (let [ended, since] = [0, Date.now()]; ended < size && Date.now() - since < patienceMs; await sleep(250)) {
    const now = await db.rows('SELECT FROM runs WHERE ended_at IS NOT NULL').catch(() => []);
    if (now.length > ended) [ended, since] = [now.length, Date.now()];
  }
}

export async function runChaos(options: ChaosOptions, lifetime: Lifetime): Promise<ChaosOutcome> {
  const { seed, size } = options;
  const calls: ModelCall[] = [];
  const mishaps = new Mishaps(seed, options.slowShare);
  const script = recordingScript(calls, mishaps);
  const cluster = await startCluster({ workers: 2, servers: 2, script, intercept: mishaps.intercept }, lifetime);
  const requests = await prepareRequests(cluster.github, size);
  await addEnvironment(cluster.db, SERVICE);
  const storm = new Storm(cluster, seed);

  mishaps.isOn = true;
  const calmAt = Date.now() + size * options.requestEveryMs;
  const isOver = (dealt: number): boolean => dealt >= options.leastBlows && Date.now() > calmAt;
  await Promise.all([
    ...requests.map((request, index) =>
      sleep(index * options.requestEveryMs).then(() => makeRequest(cluster.github, request)),
    ),
    sleep(options.blowEveryMs).then(() => storm.rage(options.blowEveryMs, isOver)),
  ]);
  mishaps.isOn = false;
  // A server looks for missed webhooks as it starts, which saves waiting five minutes for its next look.
  const [server] = cluster.servers;
  await server?.drain();
  await server?.start();
  await untilEnded(cluster, size + requests.filter(({ kind }) => STORIES[kind].isRevised).length, options.patienceMs);

  const valkey = await connectValkey(cluster.addresses.VALKEY_URL, SILENT);
  lifetime.defer(() => valkey.disconnect());
  const survey = new WorkflowSurvey({
    address: cluster.addresses.TEMPORAL_ADDRESS,
    ...readTemporalNames(new Env({})),
  });
  lifetime.defer(() => survey.close());
  const aftermath = { cluster, valkey, survey, requests, calls, outages: storm.outages };
  // A run frees its slot after it has ended, and a duplicate comment goes when its webhook has come.
  let findings = await audit(aftermath);
  for (const until = Date.now() + options.patienceMs; Object.values(findings).flat().length && Date.now() < until; ) {
    await sleep(1000);
    findings = await audit(aftermath);
  }
  return { aftermath, findings, mishaps: mishaps.count };
}

export function chaos(): Promise<Figure[]> {
  const [seed, size] = [option('BENCH_SEED', 1), option('BENCH_SIZE', 200)];
  const pace = { leastBlows: 10, requestEveryMs: 2000, blowEveryMs: 6000, slowShare: 0.03, patienceMs: 60_000 };
  return withLifetime(async (lifetime) => {
    const { aftermath, findings, mishaps } = await runChaos({ seed, size, ...pace }, lifetime);
    for (const [name, cases] of Object.entries(findings)) for (const one of cases) console.error(`${name}: ${one}`);
    const { cluster, calls, outages } = aftermath;
    const endings = await cluster.db.rows<{ ending: string; count: number }>(
      'SELECT coalesce(error_code, status) AS ending, count(*) FROM runs GROUP BY 1 ORDER BY 2 DESC',
    );
    const counted = (name: string, value: number): Figure => ({ name, value, unit: '' });
    return [
      counted(`Processes killed, frozen or redeployed, with seed ${seed} and ${size} requests`, outages.length),
      counted('Answers of GitHub and the model that went wrong', mishaps),
      ...endings.map(({ ending, count }) => counted(`Runs that ended as ${ending}`, count)),
      counted('Model calls', calls.length),
      counted('Of those, repeats that a blow forced', (await findRepeats(cluster.db, calls, outages)).forced.length),
      ...Object.entries(findings).map(([name, cases]) => ({ ...counted(name, cases.length), atMost: 0 })),
    ];
  });
}
