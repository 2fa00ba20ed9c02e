import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { SILENT } from '../../src/domain/common/log.ts';
import { openDatabase } from '../../src/store/database.ts';
import { RunWorkflows } from '../../src/temporal/client.ts';
import { connectValkey } from '../../src/valkey/valkey.ts';
import { pullhand } from '../support/processes.ts';
import { scratchFolder } from '../support/shared.ts';

const isListening = (address) =>
  new Promise((resolve) => {
    const socket = connect(Number(address.match(/:(\d+)(\/|$)/)[1]), '127.0.0.1');
    socket.on('error', () => resolve(false)).on('connect', () => resolve(socket.destroy() && true));
  });

async function startServices(folder) {
  const command = pullhand(['services'], { PULLHAND_DATA_DIR: folder });
  onTestFinished(() => command.stop());
  const [, ...addresses] = await command.prints(/^DATABASE_URL=(.+)\nVALKEY_URL=(.+)\nTEMPORAL_ADDRESS=(.+)\n/m);
  const db = openDatabase(addresses[0], SILENT);
  const workflows = new RunWorkflows({ address: addresses[2], namespace: 'default', taskQueue: 'none' });
  onTestFinished(() => Promise.all([db.close(), workflows.close()]));
  return { command, addresses, db, workflows };
}

test('services keep their data, need their password, and stop however Pullhand exits', async () => {
  const folder = scratchFolder();
  const first = await startServices(folder);
  await first.db.rows("CREATE TABLE kept AS SELECT 'yes' AS answer");
  await first.workflows.start({ runId: 'kept' });
  await expect(connectValkey(first.addresses[1].replace(/:\w+@/, ''), SILENT)).rejects.toThrow(/NOAUTH/);
  await expect(openDatabase(first.addresses[0].replace(/:\w+@/, ':wrong@'), SILENT).rows('SELECT')).rejects.toThrow(
    /password/,
  );
  expect(await pullhand(['services'], { PULLHAND_DATA_DIR: folder }).done).toMatchObject({
    exitCode: 1,
    all: expect.stringContaining('Another Pullhand runs'),
  });

  await first.command.stop('SIGKILL');
  await expect.poll(() => Promise.all(first.addresses.map(isListening))).toEqual([false, false, false]);

  const second = await startServices(folder);
  expect(await second.db.rows('SELECT answer FROM kept')).toEqual([{ answer: 'yes' }]);
  expect(await second.workflows.stateOf('kept')).toBe('running');
  expect((await second.command.stop()).exitCode).toBe(0);
  expect(await Promise.all(second.addresses.map(isListening))).toEqual([false, false, false]);
});
