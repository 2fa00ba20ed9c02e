import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LEASE_TRANSITIONS, OCCUPYING } from '../../src/domain/execution/leases.ts';
import { failRun } from '../../src/store/endings.ts';
import { editEnvironment, historyOf, removeEnvironment } from '../../src/store/environments.ts';
import * as leases from '../../src/store/leases.ts';
import { from, useLeasing } from '../support/leasing.ts';

const { db, register, inUse, age } = await useLeasing();
const STATE = { content: Buffer.from('data') };

const rowsOf = ({ environment }) => db.rows('SELECT * FROM leases WHERE environment = $1 ORDER BY id', [environment]);

async function activate(order, worker = 'one') {
  const lease = await leases.reserve(db, order, worker);
  expect(await leases.commit(db, lease)).toBe(true);
  return lease;
}

/** Tries all that a grant allows. Gives what worked. */
async function powersOf(grant) {
  const tried = {
    commit: await leases.commit(db, grant),
    renew: await leases.renew(db, grant),
    snapshot: await leases.saveSnapshot(db, grant, STATE),
    takeOver: await leases.takeOver(db, grant, 'one'),
  };
  await leases.letGo(db, grant);
  await leases.abandon(db, grant);
  return Object.keys(tried).filter((name) => tried[name]);
}

test('of many tasks that ask at once, only as many as its capacity get a place', async () => {
  const order = await register('browser', {}, 2);
  const answers = await Promise.all([...'abcdefgh'].map((task) => leases.reserve(db, from(order, task), 'one')));
  expect([answers.filter((answer) => answer === 'full').length, await inUse(order)]).toEqual([6, 2]);
});

test('those that wait get a place in the order in which they came, unless they have stopped asking', async () => {
  const first = await register('browser', {});
  const [second, third] = [from(first, 'b'), from(first, 'c')];
  await activate(first);
  for (const order of [second, third]) expect(await leases.reserve(db, order, 'one')).toBe('full');
  await leases.release(db, first);
  expect(await leases.reserve(db, third, 'one')).toBe('full');
  await age(first, '11 seconds');
  expect(await leases.reserve(db, third, 'one')).toMatchObject({ state: 'reserved' });
});

test('a crash between reserving and committing leaks no capacity, with or without a retry', async () => {
  const order = await register('browser', {});
  const crashed = await leases.reserve(db, order, 'one');
  const retried = await leases.reserve(db, order, 'two');
  expect([retried.id, retried.epoch, await inUse(order)]).toEqual([crashed.id, 2, 1]);
  expect(await powersOf(crashed)).toEqual([]);

  await age(order, '50 seconds');
  await leases.sweep(db);
  expect(await inUse(order)).toBe(1);
  await age(order, '11 seconds');
  await leases.sweep(db);
  expect([await inUse(order), await powersOf(retried)]).toEqual([0, []]);
});

test('a lease lasts 30 minutes from its last renewal', async () => {
  const order = await register('browser', {});
  const lease = await activate(order);
  for (const _ of [1, 2]) {
    await age(order, '29 minutes');
    await leases.sweep(db);
    expect(await leases.renew(db, lease)).toBe(true);
  }
  await age(order, '29 minutes');
  await leases.report(db, [lease], []);
  await age(order, '2 minutes');
  expect(await leases.reserve(db, from(order, 'b'), 'one')).toMatchObject({ state: 'reserved' });
  expect(await powersOf(lease)).toEqual([]);
});

test('a stale holder is refused: an earlier attempt, an earlier round, an earlier worker', async () => {
  const first = await register('browser', {});
  const superseded = await activate(first);
  const order = from(first, 'a', 2);
  const beforeHold = await activate(order);
  expect([await leases.reserve(db, first, 'one'), await leases.release(db, first)]).toEqual(['stale', []]);

  expect(await leases.hold(db, order)).toBe(true);
  expect(await leases.reserve(db, order, 'one')).toBe('stale');
  const resumed = await activate({ ...order, round: 1 });
  expect([resumed.epoch, await leases.hold(db, order)]).toEqual([2, false]);

  expect(await leases.takeOver(db, resumed, 'two')).toBeUndefined();
  await age(order, '11 seconds');
  const current = { ...resumed, token: await leases.takeOver(db, resumed, 'two') };

  const before = await rowsOf(order);
  for (const grant of [superseded, beforeHold, resumed]) expect(await powersOf(grant)).toEqual([]);
  expect(await rowsOf(order)).toEqual(before);
  expect(await powersOf(current)).toEqual(['renew', 'snapshot']);
});

test('a lease keeps its image through an edit, and ends with its run', async () => {
  const order = await register('browser', { width: 300 }, 2);
  await leases.saveSnapshot(db, await activate(order), STATE);
  await leases.hold(db, order);
  await editEnvironment(db, order.environment, { settings: { width: 400 } });
  const [resumed, other] = [await activate({ ...order, round: 1 }), await activate(from(order, 'b'))];
  expect([resumed.settings, other.settings]).toEqual([{ width: 300 }, { width: 400 }]);
  expect((await historyOf(db, order.environment)).images).toHaveLength(2);
  expect(await removeEnvironment(db, order.environment)).toBe('leased');

  await failRun(db, order.runId, { code: 'InternalError', message: '' });
  await leases.sweep(db);
  expect(await leases.lastSnapshot(db, resumed.id)).toBeUndefined();
  expect(await removeEnvironment(db, order.environment)).toBe('removed');
});

test('in any order of events, capacity holds, states move as the table says, and only the newest grant has power', async () => {
  const VERBS = ['reserve', 'reserve', 'reserve', 'commit', 'commit', 'hold', 'release', 'expire', 'try'];
  const event = fc.record({
    verb: fc.constantFrom(...VERBS),
    task: fc.constantFrom('a', 'b', 'c'),
    epoch: fc.constantFrom(1, 1, 1, 2),
    round: fc.nat(2),
    back: fc.nat(2),
  });
  const moves = new Set();
  const property = fc.asyncProperty(fc.array(event, { minLength: 25, maxLength: 25 }), async (events) => {
    const base = await register('browser', {}, 2);
    const grants = [];
    let before = [];
    for (const { verb, task, epoch, round, back } of events) {
      const [order, grant] = [{ ...from(base, task, epoch), round }, grants.at(-1 - back)];
      const occupying = before.filter(({ state }) => OCCUPYING.includes(state));
      const isGood = occupying.some(({ token }) => token === grant?.token);
      if (verb === 'reserve') {
        const answer = await leases.reserve(db, order, 'one');
        const rivals = before.filter((row) => row.task !== task && [...OCCUPYING, 'waiting'].includes(row.state));
        if (answer === 'full') expect(rivals.length).toBeGreaterThanOrEqual(2);
        else if (answer !== 'stale') grants.push(answer);
      } else if (verb === 'hold') await leases.hold(db, order);
      else if (verb === 'release') await leases.release(db, order);
      else if (verb === 'expire') await age(order, '2 minutes').then(() => leases.sweep(db));
      else if (verb === 'commit' && grant) await leases.commit(db, grant);
      else if (grant) expect((await powersOf(grant)).length > 0).toBe(isGood);

      const after = await rowsOf(order);
      if (['commit', 'try'].includes(verb) && !isGood) expect(after).toEqual(before);
      expect(after.filter(({ state }) => OCCUPYING.includes(state)).length).toBeLessThanOrEqual(2);
      const open = after.filter(({ state }) => state !== 'released').map(({ task }) => task);
      expect(open).toEqual([...new Set(open)]);
      for (const [index, was] of before.entries()) {
        const { state, epoch } = after[index];
        if (state === was.state && epoch === was.epoch) continue;
        expect(LEASE_TRANSITIONS[was.state]).toContain(state);
        expect(epoch).toBe(was.epoch + Number(state === 'reserved'));
        moves.add(`${was.state} ${state}`);
      }
      before = after;
    }
    await age(base, '31 minutes');
    await leases.sweep(db);
    expect(await inUse(base)).toBe(0);
  });
  await fc.assert(property, { numRuns: Math.ceil(fc.readConfigureGlobal().numRuns / 10) });
  expect([...moves]).toEqual(expect.arrayContaining(['reserved active', 'held reserved', 'expired reserved']));
});
