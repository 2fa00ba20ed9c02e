import { Client, Connection } from '@temporalio/client';
import { describe } from 'vitest';
import { outageTimeIn } from '../../src/store/outages.ts';
import { workflowIdOf } from '../../src/temporal/client.ts';
import { headOf } from '../support/scenario.ts';
import { ask, built, FIX_GREETING, held, refused, run } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const { test, stack } = useStack();

async function workflowStatus(runId) {
  const connection = await Connection.connect({ address: stack.settings.TEMPORAL_ADDRESS });
  const handle = new Client({ connection }).workflow.getHandle(workflowIdOf(runId));
  await handle.result().catch(() => {});
  return (await handle.describe().finally(() => connection.close())).status.name;
}

describe.concurrent('an outage', () => {
  test('of the model is reported on the thread, does not count as working time, and is retried with backoff', async ({
    given,
    expect,
  }) => {
    const times = [];
    const limited = (seconds) => () => times.push(Date.now()) && refused(429, 'Slow down', { 'retry-after': seconds });
    const build = [FIX_GREETING, limited('0.01'), limited('62'), built()];
    const s = await given({ settings: { timeout: '60s' }, script: { build } });
    await s.mention();
    await s.says(/Retrying for up to 6 hours.*rate limit was reached.*`Slow down`/);
    await expect.poll(() => s.model.of('build').length, { timeout: 90_000 }).toBe(4);
    await s.pull();
    expect([times[1] - times[0] >= 2000, s.said()[0]]).toEqual([true, expect.stringContaining('Opened')]);
  }, 240_000);

  test('that would outlast six hours fails the run at once, as a failed workflow', async ({ given, expect }) => {
    const s = await given({ script: { plan: [refused(429, 'Come back tomorrow', { 'retry-after': '80000' })] } });
    await s.mention();
    const { id, error_message } = await s.until('failed');
    expect([error_message, await workflowStatus(id)]).toEqual([
      expect.stringContaining('would exceed 6 hours'),
      'FAILED',
    ]);
  });

  test('is not assumed when replies keep breaking off, because each is paid for', async ({ given, expect }) => {
    const broken = () => new Response(`data: ${JSON.stringify({ choices: [{ delta: { content: 'I' } }] })}\n\n`);
    const s = await given({ script: { plan: Array(9).fill(broken) } });
    await s.mention();
    expect((await s.until('failed')).error_message).toContain('the same call 8 times');
    expect(s.model.of('plan')).toHaveLength(8);
  });

  test('of GitHub does not hold up a cancel, which cancels the workflow', async ({ given, expect }) => {
    let fault;
    const asking = () => {
      fault = s.fault(/^POST \/issues\/1\/comments/, { status: 503, times: 999 });
      return ask('Which word?');
    };
    const s = await given({ script: { build: [async () => (await s.says(/Pullhand/)) && asking()] } });
    await s.mention();
    await expect.poll(() => fault?.times).toBeLessThan(998);
    await s.mention('cancel');
    expect(await workflowStatus((await s.until('cancelled')).id)).toBe('CANCELLED');
  });

  test('and time without a worker are counted once where they overlap, and only within working time', async ({
    given,
    expect,
  }) => {
    const s = await given({ script: { plan: [refused(400, 'No')] } });
    await s.mention();
    const { id } = await s.until('failed');
    const insert =
      'INSERT INTO outages (run_id, began_at, until, is_over) VALUES ($1, to_timestamp($2), to_timestamp($3), true)';
    for (const row of [
      [id, 10, 30],
      [null, 20, 50],
      [id, 90, 200],
    ])
      await stack.db.rows(insert, row);
    expect(
      await outageTimeIn(stack.db, id, [
        { from: 0, to: 40_000 },
        { from: 80_000, to: 100_000 },
      ]),
    ).toBe(40_000);
  });
});

test.concurrent("a repository's step runs again on top of someone's push", async ({ given, expect }) => {
  const last = held(built());
  const steps = [{ name: 'list', phase: 'post-agent', run: 'ls *.txt > listed' }];
  const s = await given({ settings: { steps }, script: { build: [FIX_GREETING, run('touch ours.txt'), last] } });
  const pull = await s.openPull({ 'first.txt': '' });
  await s.mention('fix it', { on: pull });
  await last.asked;
  await s.push({ 'theirs.txt': '' }, headOf(pull));
  last.release();
  await s.until('passed');
  expect(await s.file(headOf(pull), 'listed')).toBe('first.txt\nours.txt\ntheirs.txt\n');
});
