import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Env } from '../../src/config/env.ts';
import { readTemporalNames } from '../../src/config/roles.ts';
import { SILENT } from '../../src/domain/common/log.ts';
import type { Quirks } from '../../src/local/github/quirks.ts';
import { addEnvironment } from '../../src/store/environments.ts';
import type { Lifetime } from '../../src/system/lifetime.ts';
import { WorkflowSurvey } from '../../src/temporal/survey.ts';
import { connectValkey } from '../../src/valkey/valkey.ts';
import { type Cluster, type ClusterOptions, startCluster, withLifetime } from '../cluster/cluster.ts';
import type { Figure } from '../figure.ts';
import { option } from '../options.ts';
import { audit, type FinalState, type Findings } from './audit.ts';
import { ProcessFaults } from './process-faults.ts';
import { findRepeats, type ModelCall } from './repeats.ts';
import { makeRequest, prepareRequests } from './requests.ts';
import { ResponseFaults } from './response-faults.ts';
import { replyTo, SCENARIOS, SERVICE } from './script.ts';

export interface ChaosOptions {
  seed: number;
  size: number;
  /** Process faults continue while requests arrive, and until at least this many have been injected. */
  minFaults: number;
  requestEveryMs: number;
  faultEveryMs: number;
  /** The share of model calls that outlast an outage. */
  slowShare: number;
  /** After the faults, how long to wait for the next run to end, and then for leftovers to be cleaned up. */
  settleTimeoutMs: number;
}

export interface ChaosOutcome {
  finalState: FinalState;
  findings: Findings;
  responseFaults: number;
}

const LAGS: Quirks = { tokenLag: { ms: 1000, status: 404 }, newBranchLagMs: 1000, guardsWorkflows: true };

function recordingScript(calls: ModelCall[], responseFaults: ResponseFaults): ClusterOptions['script'] {
  return async (request, worker) => {
    const step = createHash('sha256').update(`${request.labels.run}${request.body}`).digest('hex');
    const call = { step, mark: `reply-${calls.length}`, worker, at: Date.now(), hasFailed: false };
    calls.push(call);
    const failure = await responseFaults.modelFault();
    call.hasFailed = failure !== undefined;
    return failure ?? replyTo(request, call.mark);
  };
}

async function untilEnded({ db }: Cluster, size: number, settleTimeoutMs: number): Promise<void> {
  let ended = 0;
  let progressAt = Date.now();
  while (ended < size && Date.now() - progressAt < settleTimeoutMs) {
    const rows = await db.rows('SELECT FROM runs WHERE ended_at IS NOT NULL').catch(() => []);
    if (rows.length > ended) {
      ended = rows.length;
      progressAt = Date.now();
    }
    await sleep(250);
  }
}

export async function runChaos(options: ChaosOptions, lifetime: Lifetime): Promise<ChaosOutcome> {
  const { seed, size } = options;
  const calls: ModelCall[] = [];
  const responseFaults = new ResponseFaults(seed, options.slowShare);
  const script = recordingScript(calls, responseFaults);
  const cluster = await startCluster({ workers: 2, servers: 2, script, intercept: responseFaults.intercept }, lifetime);
  const requests = await prepareRequests(cluster.github, size);
  await addEnvironment(cluster.db, SERVICE);
  const processFaults = new ProcessFaults(cluster, seed);

  Object.assign(cluster.github.hub.quirks, LAGS);
  responseFaults.isOn = true;
  const lastRequestAt = Date.now() + size * options.requestEveryMs;
  const isOver = (injected: number): boolean => injected >= options.minFaults && Date.now() > lastRequestAt;
  await Promise.all([
    ...requests.map((request, index) =>
      sleep(index * options.requestEveryMs).then(() => makeRequest(cluster.github, request)),
    ),
    sleep(options.faultEveryMs).then(() => processFaults.injectUntil(options.faultEveryMs, isOver)),
  ]);
  responseFaults.isOn = false;
  // Restart a server: it looks for missed webhooks at start-up, which saves waiting five minutes.
  const [server] = cluster.servers;
  await server?.drain();
  await server?.start();
  await untilEnded(
    cluster,
    size + requests.filter(({ kind }) => SCENARIOS[kind].isRevised).length,
    options.settleTimeoutMs,
  );

  const valkey = await connectValkey(cluster.addresses.VALKEY_URL, SILENT);
  lifetime.defer(() => valkey.disconnect());
  const survey = new WorkflowSurvey({
    address: cluster.addresses.TEMPORAL_ADDRESS,
    ...readTemporalNames(new Env({})),
  });
  lifetime.defer(() => survey.close());
  const finalState = { cluster, valkey, survey, requests, calls, outages: processFaults.outages };
  // Audit repeatedly: a run frees its slot after it ends, and a duplicate comment is deleted when its webhook arrives.
  let findings = await audit(finalState);
  for (
    const until = Date.now() + options.settleTimeoutMs;
    Object.values(findings).flat().length && Date.now() < until;
  ) {
    await sleep(1000);
    findings = await audit(finalState);
  }
  return { finalState, findings, responseFaults: responseFaults.count };
}

export function chaos(): Promise<Figure[]> {
  const seed = option('BENCH_SEED', 1);
  const size = option('BENCH_SIZE', 200);
  const pace = { minFaults: 10, requestEveryMs: 2000, faultEveryMs: 6000, slowShare: 0.03, settleTimeoutMs: 60_000 };
  return withLifetime(async (lifetime) => {
    const { finalState, findings, responseFaults } = await runChaos({ seed, size, ...pace }, lifetime);
    for (const [name, cases] of Object.entries(findings)) for (const one of cases) console.error(`${name}: ${one}`);
    const { cluster, calls, outages } = finalState;
    const endings = await cluster.db.rows<{ ending: string; count: number }>(
      'SELECT coalesce(error_code, status) AS ending, count(*) FROM runs GROUP BY 1 ORDER BY 2 DESC',
    );
    const counted = (name: string, value: number): Figure => ({ name, value, unit: '' });
    return [
      counted(`Processes killed, frozen or redeployed, with seed ${seed} and ${size} requests`, outages.length),
      counted('Faults injected into responses from GitHub and the model', responseFaults),
      ...endings.map(({ ending, count }) => counted(`Runs that ended as ${ending}`, count)),
      counted('Model calls', calls.length),
      counted(
        'Model calls repeated because of an injected fault',
        (await findRepeats(cluster.db, calls, outages)).forced.length,
      ),
      ...Object.entries(findings).map(([name, cases]) => ({ ...counted(name, cases.length), atMost: 0 })),
    ];
  });
}
