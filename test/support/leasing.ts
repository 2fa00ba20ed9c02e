import { randomUUID } from 'node:crypto';
import { afterAll } from 'vitest';
import { SILENT } from '../../src/domain/common/log.ts';
import { openDatabase } from '../../src/store/database.ts';
import { addEnvironment, listEnvironments } from '../../src/store/environments.ts';
import { migrate } from '../../src/store/migrate.ts';
import { ensureRun } from '../../src/store/runs.ts';
import { requestOn } from './requests.ts';
import { createDatabase } from './shared.ts';

/** Returns the lease request of another task, or another attempt, in the same run. */
export const from = (request, task, epoch = 1) => ({ ...request, task, epoch, holder: `${task}/${epoch}` });

/** Creates a database for the test file, with functions that put environments and runs in it. */
export async function useLeasing() {
  const url = await createDatabase();
  await migrate(url, 'migrations');
  const db = openDatabase(url, SILENT);
  afterAll(() => db.close());
  let issue = 0;

  /** Registers an environment, and returns the lease request with which a task of a new run asks for it. */
  async function register(kind, settings, capacity = 1) {
    const environment = `e${randomUUID().slice(0, 8)}`;
    await addEnvironment(db, { name: environment, kind, capacity, description: '', settings });
    const run = await ensureRun(db, {
      triggerKey: environment,
      repo: { id: 1, installationId: 1, fullName: 'a/b' },
      request: requestOn({ number: ++issue }),
    });
    return from({ runId: run.id, environment, round: 0 }, 'a');
  }

  return {
    db,
    register,
    inUse: async ({ environment }) => (await listEnvironments(db, environment))[0].in_use,
    /** Moves the times of an environment's leases into the past. */
    age: ({ environment }, interval) =>
      db.rows(
        'UPDATE leases SET expires_at = expires_at - $2::interval, seen_at = seen_at - $2::interval WHERE environment = $1',
        [environment, interval],
      ),
  };
}
