import { randomUUID } from 'node:crypto';
import { afterAll, expect, test } from 'vitest';
import { runsToAskAbout } from '../../activities/orphans.ts';
import { SILENT } from '../../src/domain/common/log.ts';
import { RunWorkflows } from '../../src/temporal/client.ts';
import { shared } from '../support/shared.ts';

const target = { address: shared.addresses.TEMPORAL_ADDRESS, namespace: 'default', taskQueue: randomUUID() };
const workflows = new RunWorkflows(target);
afterAll(() => workflows.close());
const newIds = (length) => Array.from({ length }, () => randomUUID());

test('with many runs, checks all that Temporal does not list, and a random sample of the rest', async () => {
  const [open, lost] = [newIds(210), newIds(3)];
  for (const runId of open) await workflows.start({ runId });
  await expect.poll(() => workflows.listedRunIds()).toEqual(new Set(open));

  const rounds = [];
  for (let round = 0; round < 5; round++)
    rounds.push(await runsToAskAbout({ workflows, log: SILENT }, [...open, ...lost]));
  for (const asked of rounds) {
    expect(asked).toEqual(expect.arrayContaining(lost));
    expect(asked.length).toBeLessThanOrEqual(103);
  }
  expect(new Set(rounds.flat()).size).toBeGreaterThan(103);
});

test('asks about each run if Temporal cannot list them', async () => {
  const refusing = new RunWorkflows({ ...target, namespace: 'missing' });
  const active = newIds(150);
  expect(await runsToAskAbout({ workflows: refusing, log: SILENT }, active)).toEqual(active);
  await refusing.close();
});
