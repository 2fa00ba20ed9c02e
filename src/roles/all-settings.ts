import { generateKeyPairSync } from 'node:crypto';
import type { Env } from '../config/env.ts';
import { hasAppCredentials } from '../config/github.ts';
import { readAdmission } from '../config/limits.ts';
import { createLog } from '../config/log.ts';
import { readMcpConfig } from '../config/mcp.ts';
import { readPrivateDependencies } from '../config/private-dependencies.ts';
import { readProxies } from '../config/proxies.ts';
import { readGivenAddresses, readSandboxConfig, readServerConfig, readWorkerRules } from '../config/roles.ts';
import {
  readDatabaseConnections,
  readTemporalAccess,
  readValkeyTls,
  refuseAccessWithoutAddress,
} from '../config/service-access.ts';
import { readToolchains } from '../config/toolchains.ts';
import { sandboxKindOf } from './sandbox.ts';

/** Stands in for the credentials that registering will bring, so that the other settings can be read before it. */
function asIfRegistered(env: Env): Env {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
  const PRIVATE_KEY = privateKey.export({ type: 'pkcs1', format: 'pem' }).toString();
  return env.with({ APP_ID: '1', PRIVATE_KEY, WEBHOOK_SECRET: '-', GITHUB_CLIENT_ID: '-', GITHUB_CLIENT_SECRET: '-' });
}

function readServiceAccess(env: Env): void {
  const { TEMPORAL_ADDRESS, VALKEY_URL } = readGivenAddresses(env);
  refuseAccessWithoutAddress(env);
  if (TEMPORAL_ADDRESS) readTemporalAccess(env, TEMPORAL_ADDRESS);
  if (VALKEY_URL) readValkeyTls(env, VALKEY_URL);
}

const READERS: ((env: Env) => unknown)[] = [
  createLog,
  readServerConfig,
  readWorkerRules,
  readAdmission,
  readMcpConfig,
  readSandboxConfig,
  sandboxKindOf,
  readToolchains,
  readProxies,
  readPrivateDependencies,
  readDatabaseConnections,
  readServiceAccess,
];

/** Throws for the first setting that would stop `start`. The model's settings are left to its own check. */
export function requireValidSettings(given: Env): void {
  const env = hasAppCredentials(given) ? given : asIfRegistered(given);
  for (const read of READERS) read(env);
}
