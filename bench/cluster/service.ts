// Runs one embedded service, named by its address's variable, so that it can be stopped apart from the others.
import { serve } from '../../src/cli/perform.ts';
import type { Addresses } from '../../src/domain/network/service-access.ts';
import { embedServices } from '../../src/roles/embedded.ts';

const name = process.argv[2] as keyof Addresses;
const UNUSED = { DATABASE_URL: 'postgres://unused', VALKEY_URL: 'redis://unused', TEMPORAL_ADDRESS: 'unused' };

await serve(async (env, lifetime, progress) => {
  const { addresses } = await embedServices(env.with({ ...UNUSED, [name]: undefined }), lifetime, progress);
  console.log(`ready at ${addresses[name]}`);
});
