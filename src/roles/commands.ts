import type { Logger } from 'pino';
import type { Environment } from '../config/environment.ts';
import { hasAppCredentials } from '../config/github.ts';
import { readAdmission } from '../config/limits.ts';
import { createLog } from '../config/log.ts';
import { readAddresses, readServerConfig, readWorkerConfig } from '../config/roles.ts';
import type { Lifetime } from '../system/lifetime.ts';
import type { Progress } from '../system/progress.ts';
import { type Connections, connect } from './connections.ts';
import { embedServices } from './embedded.ts';
import { registerApp } from './register.ts';
import { startServer } from './server.ts';
import { equipWorker, startWorker } from './worker.ts';
import { serveWorkerHealth } from './worker-health.ts';

export async function runServer(env: Environment, lifetime: Lifetime): Promise<void> {
  const config = readServerConfig(env);
  await startServer(config, await connect(env, config.github, createLog(env), lifetime), lifetime);
}

export async function runWorker(env: Environment, lifetime: Lifetime, progress: Progress): Promise<void> {
  const [config, log] = [readWorkerConfig(env), createLog(env)];
  readAddresses(env);
  const equipment = await equipWorker(env, config, progress);
  await startWorker(equipment, await connect(env, config.github, log, lifetime), lifetime);
  await serveWorkerHealth(env, lifetime);
}

/** Both roles in one process, with an embedded service for each address that is not set. */
export async function startBoth(
  env: Environment,
  lifetime: Lifetime,
  progress: Progress,
  log: Logger,
): Promise<Connections & { origin: string }> {
  const [serverConfig, workerConfig] = [readServerConfig(env), readWorkerConfig(env)];
  readAdmission(env);
  // Both are awaited, so that the services are in `lifetime` before any failure ends it.
  const [services, equipment] = await Promise.allSettled([
    embedServices(env, lifetime, progress),
    equipWorker(env, workerConfig, progress),
  ]);
  if (services.status === 'rejected') throw services.reason;
  if (equipment.status === 'rejected') throw equipment.reason;
  if (services.value.temporalUi) log.info({ url: services.value.temporalUi }, "Temporal's web UI is up");

  const connections = await connect(env.with(services.value.addresses), serverConfig.github, log, lifetime);
  await startWorker(equipment.value, connections, lifetime);
  return { ...connections, origin: await startServer(serverConfig, connections, lifetime) };
}

export async function runStart(given: Environment, lifetime: Lifetime, progress: Progress): Promise<void> {
  const env = hasAppCredentials(given) ? given : await registerApp(given, lifetime);
  if (env) await startBoth(env, lifetime, progress, createLog(env));
}
