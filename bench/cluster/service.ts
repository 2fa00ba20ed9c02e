// Runs one embedded service, named by its address's variable, so that it can be stopped apart from the others.
import { Env } from '../../src/config/env.ts';
import type { Addresses } from '../../src/domain/network/service-access.ts';
import { embedServices } from '../../src/roles/embedded.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { progressOn } from '../../src/system/progress.ts';

const name = process.argv[2] as keyof Addresses;
const UNUSED = { DATABASE_URL: 'postgres://unused', VALKEY_URL: 'redis://unused', TEMPORAL_ADDRESS: 'unused' };

const lifetime = new Lifetime();
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => lifetime.end());

try {
  const env = Env.load().with({ ...UNUSED, [name]: undefined });
  const { addresses } = await embedServices(env, lifetime, progressOn(process.stderr));
  console.log(`ready at ${addresses[name]}`);
  const failure = await lifetime.ended;
  if (failure) throw failure;
} finally {
  await lifetime.close();
}
process.exit();
