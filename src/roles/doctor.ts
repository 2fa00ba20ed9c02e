import { once } from 'node:events';
import { createConnection } from 'node:net';
import colors from 'picocolors';
import which from 'which';
import type { Env } from '../config/env.ts';
import { readAdmission } from '../config/limits.ts';
import { readMcpConfig } from '../config/mcp.ts';
import { hasModel, NO_MODEL, readModelChoices } from '../config/model.ts';
import { packagePath, userFolders, VERSION } from '../config/paths.ts';
import { readProxies } from '../config/proxies.ts';
import { readGivenAddresses, readSandboxConfig } from '../config/roles.ts';
import { type Finding, failed, ok, warning } from '../domain/common/finding.ts';
import { SILENT } from '../domain/common/log.ts';
import { withoutBrackets } from '../domain/network/hosts.ts';
import { TEMPORAL, VALKEY, type WithWheel } from '../embedded/catalogue.ts';
import { ensureProgram } from '../embedded/programs.ts';
import { McpServers } from '../mcp/servers.ts';
import { inspectDatabase } from '../store/migrate.ts';
import type { Progress } from '../system/progress.ts';
import { probeTemporal, RunWorkflows } from '../temporal/client.ts';
import { type TemporalAddress, workerOptions } from '../temporal/connection.ts';
import { requireGit } from '../workspace/git.ts';
import { requireValidSettings } from './all-settings.ts';
import { shareCaCertificates } from './ca-certificates.ts';
import { reach, reachTemporal, reachValkey, temporalAt } from './connections.ts';
import { appChecks } from './doctor-app.ts';
import { failureOf, modelFinding } from './model-check.ts';
import { sandboxFor } from './sandbox.ts';

const answers = (hasTls: boolean): string => `it answers, ${hasTls ? 'over' : 'without'} TLS`;

async function checkTemporal(temporal: TemporalAddress): Promise<Finding> {
  await reachTemporal(temporal, probeTemporal(temporal));
  const workflows = new RunWorkflows(temporal);
  const hasWorker = await reachTemporal(temporal, workflows.hasWorker()).finally(() => workflows.close());
  // A worker's connection has a TLS library of its own, which may refuse what Node's accepts.
  const { NativeConnection } = await import('@temporalio/worker');
  await (await reachTemporal(temporal, NativeConnection.connect(workerOptions(temporal)))).close();
  const status = answers(Boolean(temporal.tls));
  return hasWorker
    ? ok(`${status}, and a worker is polling`)
    : warning(`${status}, but no worker is polling. Run \`pullhand worker\`.`);
}

async function checkSandbox(env: Env, progress: Progress): Promise<Finding> {
  const { name, canLayer } = await sandboxFor(env, readSandboxConfig(env), [], progress);
  const ran = `a command ran with ${name}`;
  if (canLayer) return ok(`${ran}, and workspaces share their dependencies through overlays`);
  const copies = `${ran}, but each workspace is a full copy of its dependencies`;
  if (name !== 'bubblewrap') return ok(copies);
  return warning(
    `${copies}, because overlays cannot be mounted. They need Linux 5.11, \`unshare\` with user namespaces (see docs/security.md for AppArmor), and a data folder that is not itself on an overlay or NFS.`,
  );
}

async function checkProxies(env: Env): Promise<Finding> {
  const { http, https } = readProxies(env);
  const checks = Object.entries({ HTTPS_PROXY: https, HTTP_PROXY: http }).map(async ([variable, url]) => {
    if (!url) return [];
    const { host, hostname, port } = new URL(url);
    const socket = createConnection(Number(port || 80), withoutBrackets(hostname));
    const connected = once(socket, 'connect', { signal: AbortSignal.timeout(10_000) });
    await reach('The proxy', variable, connected).finally(() => socket.destroy());
    return `${variable} (${host}) accepts connections`;
  });
  return ok((await Promise.all(checks)).flat().join(', ') || 'none is set');
}

/** Checks the fallback model, and rewrites the variable names in the advice to their `_FALLBACK` forms. */
async function checkFallback(env: Env): Promise<Finding> {
  const { usual, fallback = usual } = readModelChoices(env);
  const { status, message } = await modelFinding(fallback).catch(failureOf);
  return { status, message: message.replace(/PULLHAND_MODEL(?=(_URL|_KEY|_PRICE|_CONTEXT)?\b)/g, '$&_FALLBACK') };
}

async function checkMcp(env: Env): Promise<Finding> {
  const config = readMcpConfig(env);
  const servers = new McpServers(config.servers, VERSION);
  const count = async (name: string): Promise<string> =>
    `${name} (${(await reach(`The server ${name}`, 'PULLHAND_MCP_CONFIG', servers.listTools(name))).length} tools)`;
  const found = (await Promise.all(servers.names.map(count)).finally(() => servers.close())).join(', ');
  return config.warnings.length ? warning(`${found}. ${config.warnings.join(' ')}`) : ok(found || 'none is set');
}

async function checkSettings(env: Env): Promise<Finding> {
  try {
    requireValidSettings(env);
    const { owners } = readAdmission(env);
    if (env.warnings.length) return warning(env.warnings.join(' '));
    return ok(`they are valid${owners ? '' : '; anyone who can install the App is served (PULLHAND_ALLOWED_OWNERS)'}`);
  } catch (error) {
    // Include the warnings, since a misspelt name is often why a required variable is missing.
    return failed([failureOf(error).message, ...env.warnings].join(' '));
  }
}

function checksOf(env: Env, progress: Progress): Record<string, () => Promise<Finding>> {
  const embedded = async (program?: WithWheel): Promise<Finding> =>
    ok(
      `no address is set, so \`start\` runs its own${program ? ` (${await ensureProgram(program, { cacheDir: userFolders().cache, progress })})` : ''}`,
    );
  return {
    git: async () => requireGit().then(async () => ok(await which('git'))),
    Sandbox: () => checkSandbox(env, progress),
    async Postgres() {
      const url = readGivenAddresses(env).DATABASE_URL;
      if (!url) return embedded();
      const found = await reach('Postgres', 'DATABASE_URL', inspectDatabase(url, packagePath('migrations')));
      if (!found.mayCreate)
        throw new Error("DATABASE_URL's user may not create tables. Grant it CREATE on its schema.");
      return ok(answers(found.hasTls));
    },
    async Valkey() {
      const url = readGivenAddresses(env).VALKEY_URL;
      if (!url) return embedded(VALKEY);
      const valkey = await reachValkey(env, url, SILENT);
      valkey.disconnect();
      return ok(answers(Boolean(valkey.options.tls)));
    },
    async Temporal() {
      const address = readGivenAddresses(env).TEMPORAL_ADDRESS;
      return address ? checkTemporal(temporalAt(env, address)) : embedded(TEMPORAL);
    },
    Proxy: () => checkProxies(env),
    ...appChecks(env),
    Settings: () => checkSettings(env),
    Model: async () => (hasModel(env) ? modelFinding(readModelChoices(env).usual) : warning(NO_MODEL)),
    ...(env.text('PULLHAND_MODEL_FALLBACK') && {
      Fallback: () => checkFallback(env),
    }),
    MCP: () => checkMcp(env),
  };
}

/** Runs each check independently, so that one failure hides no other. Returns true if none failed. */
export async function runDoctor(env: Env, { json }: { json?: boolean }, progress: Progress): Promise<boolean> {
  await shareCaCertificates(env);
  const checks = await Promise.all(
    Object.entries(checksOf(env, progress)).map(async ([name, check]) => ({
      name,
      ...(await check().catch(failureOf)),
    })),
  );
  const marks = { ok: colors.green('ok     '), warning: colors.yellow('warning'), failed: colors.red('FAILED ') };
  console.log(
    json
      ? JSON.stringify({ checks }, null, 2)
      : checks.map(({ name, status, message }) => `${marks[status]} ${name.padEnd(11)} ${message}`).join('\n'),
  );
  return checks.every(({ status }) => status !== 'failed');
}
