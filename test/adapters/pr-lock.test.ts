import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, test } from 'vitest';
import { SILENT } from '../../src/domain/common/log.ts';
import { withPrLock } from '../../src/valkey/pr-lock.ts';
import { connectValkey } from '../../src/valkey/valkey.ts';
import { shared } from '../support/shared.ts';

const valkey = await connectValkey(shared.addresses.VALKEY_URL, SILENT);
afterAll(() => valkey.disconnect());
const keyOf = (repoId) => `pullhand:repo:${repoId}:pr_lock`;
const hold = (repoId, runId, work = async () => 'held', seconds?) =>
  withPrLock(valkey, { repoId, runId }, work, seconds);

test('keeps other runs of the same repository out, and only those', async () => {
  await hold(1, 'a', async () => {
    expect([await valkey.get(keyOf(1)), (await valkey.ttl(keyOf(1))) > 100]).toEqual(['a', true]);
    await expect(hold(1, 'b')).rejects.toMatchObject({ code: 'RepoPrLockContended', retryable: true });
    expect(await hold(2, 'b')).toBe('held');
  });
  expect(await hold(1, 'b')).toBe('held');
});

test('is released when the work fails', async () => {
  await expect(hold(3, 'a', () => Promise.reject(new Error('no')))).rejects.toThrow('no');
  expect(await valkey.get(keyOf(3))).toBeNull();
});

test('is taken over by the same run after its worker died holding it', async () => {
  await valkey.set(keyOf(4), 'a', 'EX', 120);
  expect(await hold(4, 'a')).toBe('held');
});

test("is renewed while held, and never releases another run's", async () => {
  const work = async () => {
    await sleep(3500);
    expect(await valkey.get(keyOf(5))).toBe('a');
    await valkey.set(keyOf(5), 'b');
  };
  await hold(5, 'a', work, 3);
  expect(await valkey.get(keyOf(5))).toBe('b');
});
