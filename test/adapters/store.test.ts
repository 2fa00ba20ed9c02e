import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { SILENT } from '../../src/domain/common/log.ts';
import { hasEnded, RUN_TRANSITIONS, STAGE_TRANSITIONS, statesOf } from '../../src/domain/run/states.ts';
import { nextId } from '../../src/local/github/repository.ts';
import { openDatabase } from '../../src/store/database.ts';
import { eventsAfter } from '../../src/store/events.ts';
import { once } from '../../src/store/idempotency.ts';
import {
  claimDeliveries,
  finishDelivery,
  postponeDelivery,
  renewClaims,
  storeDelivery,
} from '../../src/store/inbox.ts';
import { migrate } from '../../src/store/migrate.ts';
import { movePart, stagesOf } from '../../src/store/progress.ts';
import { withQueue } from '../../src/store/queue.ts';
import { ensureRun, getRun, moveRun } from '../../src/store/runs.ts';
import { requestOn } from '../support/requests.ts';
import { held } from '../support/script.ts';
import { createDatabase } from '../support/shared.ts';

const url = await createDatabase();
await migrate(url, 'migrations');
const db = openDatabase(url, SILENT);
afterAll(() => db.close());

const repo = { id: 1, installationId: 1, fullName: 'a/b' };
const createRun = (number = nextId() % 1e9, triggerKey = String(nextId())) =>
  ensureRun(db, {
    triggerKey,
    repo,
    request: requestOn({ number }, 'NUL \0 and half a pair \ud800'),
  });

describe('the state table', () => {
  const follow = (table, moves) =>
    moves.reduce((path, to) => (table[path.at(-1)].includes(to) ? path.concat(to) : path), ['pending']);

  test('decides every move of a run, and each move is one event', async () => {
    const moves = fc.array(fc.constantFrom(...statesOf(RUN_TRANSITIONS), 'running', 'waiting'), { maxLength: 8 });
    const property = fc.asyncProperty(moves, async (wanted) => {
      const { id } = await createRun();
      for (const status of wanted) await moveRun(db, id, status);
      const path = follow(RUN_TRANSITIONS, wanted);
      const run = await getRun(db, id);
      expect([run.status, run.endedAt !== null]).toEqual([path.at(-1), hasEnded(path.at(-1))]);
      expect((await eventsAfter(db, id, 1, 99)).map(({ status }) => status)).toEqual(path.slice(1));
    });
    await fc.assert(property, { numRuns: 40 });
  });

  test('decides every move of a stage', async () => {
    const property = fc.asyncProperty(
      fc.array(fc.constantFrom(...statesOf(STAGE_TRANSITIONS), 'running'), { maxLength: 8 }),
      async (wanted) => {
        const { id } = await createRun();
        for (const status of wanted) await movePart(db, 'stage', id, 'context', status);
        expect((await stagesOf(db, id))[0].status).toBe(follow(STAGE_TRANSITIONS, wanted).at(-1));
      },
    );
    await fc.assert(property, { numRuns: 40 });
  });

  test('lets one of several racing endings win', async () => {
    const { id } = await createRun();
    const moved = await Promise.all(['failed', 'cancelled', 'timed_out'].map((status) => moveRun(db, id, status)));
    expect(moved.filter(Boolean)).toHaveLength(1);
  });

  test('is backed by constraints', async () => {
    await createRun();
    for (const table of ['runs', 'stages'])
      await expect(db.rows(`UPDATE ${table} SET status = 'lost'`)).rejects.toThrow(/check constraint/);
  });
});

test('a thread has at most one active run, and a trigger starts only one run', async () => {
  const runs = await Promise.all(['a', 'b', 'c'].map((cause) => createRun(1, cause)));
  const [winner, ...others] = runs.filter(Boolean);
  expect(others).toEqual([]);
  expect(winner.input.text).toBe('NUL \0 and half a pair \ud800');
  await moveRun(db, winner.id, 'failed');
  expect((await createRun(1, 'abc'[runs.indexOf(winner)])).id).toBe(winner.id);
  expect((await createRun(1, 'd')).id).not.toBe(winner.id);
});

test("the inbox hands out each lane's deliveries once, in order", async () => {
  for (const key of ['a1', 'a2', 'b1', 'a1'])
    await storeDelivery(db, { key, lane: key[0], deliveryId: key, trigger: {} });
  const claimed = (await Promise.all([claimDeliveries(db, 9), claimDeliveries(db, 9)])).flat();
  expect(claimed.map(({ key }) => key).sort()).toEqual(['a1', 'b1']);
  for (const delivery of claimed) await finishDelivery(db, delivery);
  expect((await claimDeliveries(db, 9)).map(({ key }) => key)).toEqual(['a2']);
});

test('a server that has lost its claim can neither keep nor postpone the delivery', async () => {
  await storeDelivery(db, { key: 'c1', lane: 'c', deliveryId: 'c1', trigger: {} });
  const claim = async () => (await claimDeliveries(db, 9)).find(({ key }) => key === 'c1');
  const lost = await claim();
  await db.rows(`UPDATE inbox SET due_at = now() WHERE key = 'c1'`);
  const taken = await claim();
  expect([await renewClaims(db, [lost]), await renewClaims(db, [taken])]).toEqual([0, 1]);
  await postponeDelivery(db, lost, 0, 'It woke.', 3);
  expect(await claim()).toBeUndefined();
});

test('a process that freezes within a transaction loses its locks', async () => {
  const frozen = held();
  const lost = withQueue(db, frozen);
  await frozen.asked;
  await db.rows(`SELECT pg_advisory_xact_lock(hashtext('pullhand.queue'))`);
  frozen.release();
  await expect(lost).rejects.toThrow(/not queryable|idle-in-transaction/);
});

test('an idempotent operation is told when it may have happened, and is not repeated once it has', async () => {
  const seen = [];
  const call = (input, perform) =>
    once(db, { runId: null, activity: 'test', input }, async ({ mayExist }) => {
      seen.push(mayExist);
      return perform();
    });
  await expect(call({ a: 1, b: 2 }, () => Promise.reject(new Error('lost')))).rejects.toThrow('lost');
  expect([await call({ b: 2, a: 1 }, () => ({ id: 1 })), await call({ a: 1, b: 2 }, () => ({ id: 2 }))]).toEqual([
    { id: 1 },
    { id: 1 },
  ]);
  expect(seen).toEqual([false, true]);
});
