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

async function activate(request, worker = 'one') {
  const lease = await leases.reserve(db, request, worker);
  expect(await leases.commit(db, lease)).toBe(true);
  return lease;
}

/** Tries every operation that a grant allows, and returns the names of those that worked. */
async function allowedOperations(grant) {
  const tried = {
    commit: await leases.commit(db, grant),
    renew: await leases.renew(db, grant),
    snapshot: await leases.saveSnapshot(db, grant, STATE),
    takeOver: await leases.takeOver(db, grant, 'one'),
  };
  await leases.detachWorker(db, grant);
  await leases.abandon(db, grant);
  return Object.keys(tried).filter((name) => tried[name]);
}

test('when many tasks ask at once, no more than the capacity get a lease', async () => {
  const request = await register('browser', {}, 2);
  const answers = await Promise.all([...'abcdefgh'].map((task) => leases.reserve(db, from(request, task), 'one')));
  expect([answers.filter((answer) => answer === 'full').length, await inUse(request)]).toEqual([6, 2]);
});

test('waiting tasks get leases in order of arrival, unless they have stopped asking', async () => {
  const first = await register('browser', {});
  const second = from(first, 'b');
  const third = from(first, 'c');
  await activate(first);
  for (const request of [second, third]) expect(await leases.reserve(db, request, 'one')).toBe('full');
  await leases.release(db, first);
  expect(await leases.reserve(db, third, 'one')).toBe('full');
  await age(first, '11 seconds');
  expect(await leases.reserve(db, third, 'one')).toMatchObject({ state: 'reserved' });
});

test('a crash between reserving and committing leaks no capacity, with or without a retry', async () => {
  const request = await register('browser', {});
  const crashed = await leases.reserve(db, request, 'one');
  const retried = await leases.reserve(db, request, 'two');
  expect([retried.id, retried.epoch, await inUse(request)]).toEqual([crashed.id, 2, 1]);
  expect(await allowedOperations(crashed)).toEqual([]);

  await age(request, '50 seconds');
  await leases.sweep(db);
  expect(await inUse(request)).toBe(1);
  await age(request, '11 seconds');
  await leases.sweep(db);
  expect([await inUse(request), await allowedOperations(retried)]).toEqual([0, []]);
});

test('a lease lasts 30 minutes from its last renewal', async () => {
  const request = await register('browser', {});
  const lease = await activate(request);
  for (const _ of [1, 2]) {
    await age(request, '29 minutes');
    await leases.sweep(db);
    expect(await leases.renew(db, lease)).toBe(true);
  }
  await age(request, '29 minutes');
  await leases.report(db, [lease], []);
  await age(request, '2 minutes');
  expect(await leases.reserve(db, from(request, 'b'), 'one')).toMatchObject({ state: 'reserved' });
  expect(await allowedOperations(lease)).toEqual([]);
});

test('a stale holder is refused: an earlier attempt, an earlier round, an earlier worker', async () => {
  const first = await register('browser', {});
  const superseded = await activate(first);
  const request = from(first, 'a', 2);
  const beforeHold = await activate(request);
  expect([await leases.reserve(db, first, 'one'), await leases.release(db, first)]).toEqual(['stale', []]);

  expect(await leases.hold(db, request)).toBe(true);
  expect(await leases.reserve(db, request, 'one')).toBe('stale');
  const resumed = await activate({ ...request, round: 1 });
  expect([resumed.epoch, await leases.hold(db, request)]).toEqual([2, false]);

  expect(await leases.takeOver(db, resumed, 'two')).toBeUndefined();
  await age(request, '11 seconds');
  const current = { ...resumed, token: await leases.takeOver(db, resumed, 'two') };

  const before = await rowsOf(request);
  for (const grant of [superseded, beforeHold, resumed]) expect(await allowedOperations(grant)).toEqual([]);
  expect(await rowsOf(request)).toEqual(before);
  expect(await allowedOperations(current)).toEqual(['renew', 'snapshot']);
});

test('a lease keeps its image through an edit, and ends with its run', async () => {
  const request = await register('browser', { width: 300 }, 2);
  await leases.saveSnapshot(db, await activate(request), STATE);
  await leases.hold(db, request);
  await editEnvironment(db, request.environment, { settings: { width: 400 } });
  const resumed = await activate({ ...request, round: 1 });
  const other = await activate(from(request, 'b'));
  expect([resumed.settings, other.settings]).toEqual([{ width: 300 }, { width: 400 }]);
  expect((await historyOf(db, request.environment)).images).toHaveLength(2);
  expect(await removeEnvironment(db, request.environment)).toBe('leased');

  await failRun(db, request.runId, { code: 'InternalError', message: '' });
  await leases.sweep(db);
  expect(await leases.lastSnapshot(db, resumed.id)).toBeUndefined();
  expect(await removeEnvironment(db, request.environment)).toBe('removed');
});

test('in any order of events, capacity holds, states move as the table says, and only the newest grant is valid', async () => {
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
      const request = { ...from(base, task, epoch), round };
      const grant = grants.at(-1 - back);
      const occupying = before.filter(({ state }) => OCCUPYING.includes(state));
      const isGood = occupying.some(({ token }) => token === grant?.token);
      if (verb === 'reserve') {
        const answer = await leases.reserve(db, request, 'one');
        const rivals = before.filter((row) => row.task !== task && [...OCCUPYING, 'waiting'].includes(row.state));
        if (answer === 'full') expect(rivals.length).toBeGreaterThanOrEqual(2);
        else if (answer !== 'stale') grants.push(answer);
      } else if (verb === 'hold') await leases.hold(db, request);
      else if (verb === 'release') await leases.release(db, request);
      else if (verb === 'expire') await age(request, '2 minutes').then(() => leases.sweep(db));
      else if (verb === 'commit' && grant) await leases.commit(db, grant);
      else if (grant) expect((await allowedOperations(grant)).length > 0).toBe(isGood);

      const after = await rowsOf(request);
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
