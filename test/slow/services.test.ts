import { expect, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { toolchainsFor } from '../../src/roles/toolchains.ts';
import { noProgress } from '../../src/system/progress.ts';
import { bubblewrap } from '../support/sandboxes.ts';
import { AWKWARD, copyOf, runBeside, runUntilKilled } from '../support/services.ts';

const sandbox = await bubblewrap({ env: process.env });
const toolchains = toolchainsFor(new Env(process.env), sandbox, noProgress);

/** A worker that has fetched the servers from conda-forge, if it lacked them. */
async function workerFor(services) {
  const { toolchain, notes } = await toolchains.provide({ tools: {}, services });
  expect(notes).toEqual([]);
  return { sandbox, toolchain };
}

test.for(['8', '9'])('MySQL %s escapes its names, and keeps its rows through a kill and a copy', async (version) => {
  const services = [{ kind: 'mysql', version, port: 3307, user: AWKWARD, password: AWKWARD, database: AWKWARD }];
  const worker = await workerFor(services);
  const sql = (query) => `mysql --default-character-set=utf8mb4 -Nr -u "$MYSQL_PWD" -D "$MYSQL_PWD" -e "${query}"`;
  const { folder } = await runUntilKilled(worker, services, sql('create table t as select 7'));
  const script = `${sql("table t; select database(), @@character_set_database, hour(convert_tz('2020-01-01', 'UTC', 'Asia/Tokyo'))")}
    mysql -N -u root -e 'create user other; select 1'
    MYSQL_PWD=wrong mysql -u root -e '' 2>&1 | grep -o 'Access denied'`;
  expect(await runBeside(worker, services, script, { folder: await copyOf(folder) })).toMatchObject({
    output: `7\n${AWKWARD}\tutf8mb4\t9\n1\nAccess denied`,
    notices: [],
  });
});

test('MySQL has a root with no password by default', async () => {
  const services = [{ kind: 'mysql' }];
  const outcome = await runBeside(await workerFor(services), services, `mysql -N -u root -e 'select current_user()'`);
  expect(outcome).toMatchObject({ output: 'root@%', notices: [] });
});

test.for(['12', '18'])('Postgres %s starts with a user of its own', async (version) => {
  const services = [{ kind: 'postgres', version, user: 'app', password: 'secret' }];
  const { output, notices } = await runBeside(await workerFor(services), services, `psql -Atc 'show server_version'`);
  expect(notices).toEqual([]);
  expect(output).toMatch(new RegExp(`^${version}\\.`));
});

test('Redis takes a user and a password at REDIS_URL', async () => {
  const services = [{ kind: 'redis', version: '7', user: 'app', password: 'a@b "c"' }];
  const outcome = await runBeside(
    await workerFor(services),
    services,
    'redis-cli --no-auth-warning -u "$REDIS_URL" acl whoami',
  );
  expect(outcome).toMatchObject({ output: 'app', notices: [] });
});
