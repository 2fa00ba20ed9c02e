import type { Logger } from 'pino';
import type { Env } from '../config/env.ts';
import { hasAppCredentials } from '../config/github.ts';
import { readAdmission } from '../config/limits.ts';
import { createLog } from '../config/log.ts';
import { readAddresses, readServerConfig, readWorkerConfig } from '../config/roles.ts';
import type { Meter } from '../model/model.ts';
import type { Lifetime } from '../system/lifetime.ts';
import type { Progress } from '../system/progress.ts';
import { type Connections, connect } from './connections.ts';
import { embedServices } from './embedded.ts';
import { registerApp } from './register.ts';
import { startServer } from './server.ts';
import { prepareWorker, startWorker } from './worker.ts';
import { serveWorkerHealth } from './worker-health.ts';

export async function runServer(env: Env, lifetime: Lifetime): Promise<void> {
  const config = readServerConfig(env);
  await startServer(config, await connect(env, config.github, createLog(env), lifetime), lifetime);
}

export async function runWorker(env: Env, lifetime: Lifetime, progress: Progress): Promise<void> {
  const config = readWorkerConfig(env);
  const log = createLog(env);
  readAddresses(env);
  for (const warning of config.mcp.warnings) log.warn({}, warning);
  const parts = await prepareWorker(env, config, progress);
  await startWorker(parts, await connect(env, config.github, log, lifetime), lifetime);
  await serveWorkerHealth(env, lifetime);
}

/** Starts a server and a worker in one process, with an embedded service for each address that is not set. */
export async function startBoth(
  env: Env,
  lifetime: Lifetime,
  progress: Progress,
  log: Logger,
  meter?: Meter,
): Promise<Connections & { origin: string }> {
  const serverConfig = readServerConfig(env);
  const workerConfig = readWorkerConfig(env);
  readAdmission(env);
  for (const warning of workerConfig.mcp.warnings) log.warn({}, warning);
  // Both are awaited, so that the services are in `lifetime` before any failure ends it.
  const [services, parts] = await Promise.allSettled([
    embedServices(env, lifetime, progress),
    prepareWorker(env, workerConfig, progress),
  ]);
  if (services.status === 'rejected') throw services.reason;
  if (parts.status === 'rejected') throw parts.reason;
  if (services.value.temporalUi) log.info({ url: services.value.temporalUi }, "Temporal's web UI is up");

  const connections = await connect(env.with(services.value.addresses), serverConfig.github, log, lifetime);
  const { usual, others = [] } = parts.value.models ?? {};
  for (const model of [usual, ...others]) if (model) model.meter = meter;
  await startWorker(parts.value, connections, lifetime);
  return { ...connections, origin: await startServer(serverConfig, connections, lifetime) };
}

export async function runStart(given: Env, lifetime: Lifetime, progress: Progress): Promise<void> {
  const env = hasAppCredentials(given) ? given : await registerApp(given, lifetime, progress);
  if (env) await startBoth(env, lifetime, progress, createLog(env));
}
