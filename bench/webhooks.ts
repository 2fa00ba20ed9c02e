import { createHmac, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { Agent, type IncomingMessage, request } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { WEBHOOK_PATH } from '../src/domain/network/http.ts';
import { nextId } from '../src/local/github/repository.ts';
import { type Cluster, startCluster, withLifetime } from './cluster/cluster.ts';
import { Member } from './cluster/member.ts';
import { type Figure, median, millisecondsOf } from './figure.ts';
import { option } from './options.ts';

const PER_SECOND = 200;
const ROUND_SECONDS = 5;

interface Example {
  action: string;
  installation?: object;
  issue: object;
  comment: object;
}

/** GitHub's published example of a new comment. It mentions nobody, yet must be stored and dispatched. */
function exampleComment(): Example {
  const kinds = createRequire(import.meta.url)('@octokit/webhooks-examples') as { name: string; examples: Example[] }[];
  const example = kinds
    .find(({ name }) => name === 'issue_comment')
    ?.examples.find(({ action }) => action === 'created');
  if (!example) throw new Error('There is no example of a new comment');
  return { ...example, installation: { id: 1 } };
}

const agent = new Agent({ keepAlive: true });

/** Sends deliveries on schedule without waiting for earlier answers, as GitHub does. Returns each one's latency. */
async function round({ github }: Cluster, { address }: Member): Promise<number[]> {
  const example = exampleComment();
  const deliveries = Array.from({ length: PER_SECOND * ROUND_SECONDS }, (_, index) => {
    const own = { issue: { ...example.issue, number: index + 1 }, comment: { ...example.comment, id: nextId() } };
    const body = Buffer.from(JSON.stringify({ ...example, ...own }));
    const signature = `sha256=${createHmac('sha256', github.hub.webhookSecret).update(body).digest('hex')}`;
    const named = { 'x-github-event': 'issue_comment', 'x-github-delivery': randomUUID() };
    return { body, headers: { ...named, 'content-type': 'application/json', 'x-hub-signature-256': signature } };
  });
  return Promise.all(
    deliveries.map(async ({ body, headers }, index) => {
      await sleep((index * 1000) / PER_SECOND + 100);
      return millisecondsOf(async () => {
        const sent = request(`${address}${WEBHOOK_PATH}`, { method: 'POST', headers, agent }).end(body);
        const [response] = (await once(sent, 'response')) as [IncomingMessage];
        await response.toArray();
        if (response.statusCode !== 200) throw new Error(`A delivery was answered with ${response.statusCode}`);
      });
    }),
  );
}

const p99 = (values: number[]): number =>
  values.toSorted((a, b) => a - b)[Math.ceil(values.length * 0.99) - 1] ?? Number.NaN;

export function webhooks(): Promise<Figure[]> {
  const rounds = option('BENCH_SIZE', 7);
  const warmUps = 2;
  return withLifetime(async (lifetime) => {
    const cluster = await startCluster({ workers: 0, servers: 1, script: () => Response.error() }, lifetime);
    const bareServer = new Member({
      name: 'bare',
      folder: join(cluster.folder, 'bare'),
      logFile: cluster.logFile,
      ready: /^ready at (.+)/,
      argv: ['bench/cluster/bare-server.ts'],
      env: { ...cluster.addresses, ...cluster.github.env },
    });
    lifetime.defer(() => bareServer.dispose());
    await bareServer.start();
    const count = async (state: string): Promise<number> =>
      (await cluster.db.rows('SELECT FROM inbox WHERE state = $1', [state])).length;

    const measured: { ours: number[]; bare: number[]; lagMs: number }[] = [];
    for (let index = 0; index < warmUps + rounds; index++) {
      const ours = await round(cluster, cluster.servers[0] as Member);
      const lagMs = await millisecondsOf(async () => {
        while (await count('pending')) await sleep(10);
      });
      measured.push({ ours, lagMs, bare: await round(cluster, bareServer) });
    }
    if ((await count('done')) !== measured.length * PER_SECOND * ROUND_SECONDS) throw new Error('Deliveries were lost');

    const kept = measured.slice(warmUps);
    const middle = (of: (round: (typeof kept)[number]) => number): number => median(kept.map(of));
    const ours = middle((each) => p99(each.ours));
    const bare = middle((each) => p99(each.bare));
    return [
      { name: "A bare server's answer to a webhook, median", value: middle((each) => median(each.bare)), unit: 'ms' },
      { name: "Pullhand's answer to a webhook, median", value: middle((each) => median(each.ours)), unit: 'ms' },
      { name: `The bare server's p99 at ${PER_SECOND} a second, median of ${rounds} rounds`, value: bare, unit: 'ms' },
      { name: "Pullhand's p99 against the bare server's", value: ours / bare, unit: 'times', atMost: 2 },
      { name: 'From the last answer to an empty inbox', value: middle(({ lagMs }) => lagMs), unit: 'ms' },
    ];
  });
}
