import { setTimeout as sleep } from 'node:timers/promises';
import { createClient, followEvents, unwrap } from '../src/client/index.ts';
import { callTool } from '../src/local/scripted-model.ts';
import { appendEvent } from '../src/store/events.ts';
import { type Figure, median, medianOf, millisecondsOf } from './figure.ts';
import { API_TOKEN, type Harness, withHarness } from './harness.ts';

const REPOS = 50;
const EVENTS_PER_RUN = 10;
const REQUEST = { cause: 'api', options: {}, thread: { title: 'Keep a log' } };

/** Inserts ended runs numbered `first` to `last`, spread over the repositories. */
async function storeRuns({ db }: Harness, first: number, last: number): Promise<void> {
  await db.rows(
    `INSERT INTO repositories SELECT n, n, 'bench/' || n FROM generate_series(1, $1) AS n ON CONFLICT DO NOTHING`,
    [REPOS],
  );
  await db.rows(
    `WITH added AS (
       INSERT INTO runs (trigger_key, repo_id, issue, pipeline, status, requester, request, ended_at)
       SELECT n, n % $3 + 1, n, 'implement', CASE WHEN n % 7 = 0 THEN 'failed' ELSE 'passed' END, 'bench', $5, now()
       FROM generate_series($1::int, $2) AS n RETURNING id)
     INSERT INTO events (run_id, id, type, data) SELECT id, n, 'bench', '{"type": "bench"}' FROM added, generate_series(1, $4) AS n`,
    [first, last, REPOS, EVENTS_PER_RUN, JSON.stringify(REQUEST)],
  );
  await db.rows('VACUUM ANALYZE');
}

async function timeReads({ db, origin }: Harness): Promise<Record<string, number>> {
  const [run] = await db.rows<{ id: string }>(`SELECT id FROM runs WHERE trigger_key = '5000'`);
  const paths = {
    'Listing runs': '/v1/runs',
    "Listing one repository's runs": '/v1/runs?repo=bench/7',
    'Listing failed runs, from a cursor': `/v1/runs?status=failed&cursor=${run?.id}`,
    "Reading a run's events": `/v1/runs/${run?.id}/events`,
  };
  const times: Record<string, number> = {};
  for (const [name, path] of Object.entries(paths)) {
    const read = async (): Promise<void> => {
      const response = await fetch(origin + path, { headers: { authorization: `Bearer ${API_TOKEN}` } });
      if (!response.ok || (await response.text()).length < 200)
        throw new Error(`${path} gave ${response.status}, or nothing`);
    };
    // Warm the code up first, or the second measurement would look faster than it is.
    for (let round = 0; round < 300; round++) await read();
    times[name] = await medianOf(201, () => millisecondsOf(read));
  }
  return times;
}

async function streamDelay(harness: Harness): Promise<number> {
  harness.script = () => callTool('ask_human', { question: 'Go on?' });
  const thread = await harness.openThread();
  await thread.say('@bot do it');
  await thread.until('waiting');
  const client = createClient({ url: harness.origin, token: API_TOKEN });
  const id = (await unwrap(client.GET('/v1/runs'))).runs[0]?.id ?? '';
  const write = (): Promise<boolean> => appendEvent(harness.db, id, { type: 'bench', sentAt: performance.now() });

  const delays: number[] = [];
  await write();
  for await (const { type, sentAt } of followEvents(client, id)) {
    if (type !== 'bench') continue;
    delays.push(performance.now() - Number(sentAt));
    if (delays.length > 50) break;
    await sleep(20);
    void write();
  }
  return median(delays.slice(1));
}

export const api = (): Promise<Figure[]> =>
  withHarness(async (harness) => {
    await storeRuns(harness, 1, 10_000);
    const few = await timeReads(harness);
    await storeRuns(harness, 10_001, 100_000);
    const ratios = Object.entries(await timeReads(harness)).map(([name, ms]) => ({
      name: `${name}, with 100,000 stored against 10,000`,
      value: ms / (few[name] ?? 0),
      unit: 'times',
      atMost: 1.5,
    }));
    return [
      ...ratios,
      {
        name: 'From writing an event to reading it on an open stream',
        value: await streamDelay(harness),
        unit: 'ms',
        atMost: 100,
      },
    ];
  });
