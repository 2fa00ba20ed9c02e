import { expect, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { readDatabaseConnections } from '../../src/config/service-access.ts';
import { SILENT } from '../../src/domain/common/log.ts';
import { openDatabase } from '../../src/store/database.ts';
import { shared } from '../support/shared.ts';

const sizeFrom = (value) => readDatabaseConnections(new Env({ PULLHAND_DATABASE_CONNECTIONS: value }));

test.for([
  ['3', 3],
  [undefined, 10],
])('with the setting %s, a process opens %i connections to Postgres', async ([value, expected]) => {
  const db = openDatabase(shared.addresses.DATABASE_URL, SILENT, sizeFrom(value));
  const answers = await Promise.all(
    Array.from({ length: 30 }, () => db.rows('SELECT pg_backend_pid(), pg_sleep(0.3)')),
  );
  await db.close();
  expect(new Set(answers.map(([row]) => row.pg_backend_pid)).size).toBe(expected);
});

test('an invalid pool size is refused, naming the variable', () => {
  expect(() => sizeFrom('0')).toThrow('PULLHAND_DATABASE_CONNECTIONS is wrong');
});
