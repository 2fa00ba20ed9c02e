import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createConnection } from 'node:net';
import colors from 'picocolors';
import which from 'which';
import { parse } from 'yaml';
import type { Env } from '../config/env.ts';
import { readGitHubConfig } from '../config/github.ts';
import { readAdmission } from '../config/limits.ts';
import { readMcpConfig } from '../config/mcp.ts';
import { readModelChoices } from '../config/model.ts';
import { packagePath, userFolders, VERSION } from '../config/paths.ts';
import { readProxies } from '../config/proxies.ts';
import { readGivenAddresses, readSandboxConfig, readServerConfig, readWorkerRules } from '../config/roles.ts';
import { refuseAccessWithoutAddress } from '../config/service-access.ts';
import type { ModelSettings } from '../domain/agent/model-settings.ts';
import { messageOf } from '../domain/common/errors.ts';
import { SILENT } from '../domain/common/log.ts';
import { withoutBrackets } from '../domain/network/hosts.ts';
import { oneLine } from '../domain/text/clip.ts';
import { TEMPORAL, VALKEY, type WithWheel } from '../embedded/catalogue.ts';
import { ensureProgram } from '../embedded/programs.ts';
import { type Access, missingAccess, readAccess } from '../github/access.ts';
import { McpServers } from '../mcp/servers.ts';
import { inspectDatabase } from '../store/migrate.ts';
import type { Progress } from '../system/progress.ts';
import { probeTemporal, RunWorkflows } from '../temporal/client.ts';
import { type TemporalAddress, workerOptions } from '../temporal/connection.ts';
import { gitIn, networkEnv, requireGit } from '../workspace/git.ts';
import { shareCaCertificates } from './ca-certificates.ts';
import { connectGitHub, reach, reachTemporal, reachValkey, temporalAt } from './connections.ts';
import { checkModel, explainFailure } from './model-check.ts';
import { sandboxFor } from './sandbox.ts';

interface Finding {
  status: 'ok' | 'warning' | 'failed';
  message: string;
}

const ok = (message: string): Finding => ({ status: 'ok', message });
const warning = (message: string): Finding => ({ status: 'warning', message });
const failed = (error: unknown): Finding => ({ status: 'failed', message: oneLine(explainFailure(error), 900) });

/** No run can work without this access. Anything else that is missing from `app.yml` disables only one feature. */
const ESSENTIAL: Access = {
  permissions: { contents: 'write', issues: 'write', pull_requests: 'write' },
  events: ['issues', 'issue_comment'],
};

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

async function checkProxies(env: Env): Promise<Finding> {
  const { http, https } = readProxies(env);
  const checks = Object.entries({ HTTPS_PROXY: https, HTTP_PROXY: http }).map(async ([variable, url]) => {
    if (!url) return [];
    const { host, hostname, port } = new URL(url);
    const socket = createConnection(Number(port || 80), withoutBrackets(hostname));
    const connected = once(socket, 'connect', { signal: AbortSignal.timeout(10_000) });
    await reach('The proxy', variable, connected).finally(() => socket.destroy());
    return `${variable} (${host}) takes connections`;
  });
  return ok((await Promise.all(checks)).flat().join(', ') || 'none is set');
}

/** Git has its own TLS library and proxy code. An authentication or not-found error proves that it reached GitHub. */
async function checkGitReaches(webUrl: string): Promise<void> {
  const options = { env: networkEnv(), signal: AbortSignal.timeout(30_000) };
  await gitIn('/')(['ls-remote', `${webUrl}/pullhand/doctor.git`], options).catch((error: unknown) => {
    if (!/could not read Username|not found|returned error: 40[134]/.test(messageOf(error))) throw error;
  });
}

async function checkApp(env: Env): Promise<Finding> {
  const config = readGitHubConfig(env);
  const { main } = await connectGitHub(config);
  if (config.webUrl.startsWith('https:'))
    await reach('GitHub, by git,', 'GIT_SSL_CAINFO, HTTPS_PROXY and NO_PROXY', checkGitReaches(config.webUrl));
  const manifest = parse(readFileSync(packagePath('app.yml'), 'utf8')) as {
    default_permissions: Access['permissions'];
    default_events: string[];
  };
  const { app, installations } = await readAccess(main);
  const gapsIn = (wanted: Access): string[] => {
    const ofApp = missingAccess(app, wanted);
    if (ofApp.length) return [`The App lacks ${ofApp.join(', ')}. Add that on its "Permissions & events" page.`];
    return installations.flatMap(({ owner, permissions, isSuspended }) => {
      if (isSuspended) return wanted === ESSENTIAL ? [] : `The installation on ${owner} is suspended.`;
      const missing = missingAccess({ permissions, events: wanted.events }, wanted);
      return missing.length
        ? `The installation on ${owner} lacks ${missing.join(', ')}. Its owner must accept the new permissions.`
        : [];
    });
  };
  const essentialGaps = gapsIn(ESSENTIAL);
  const otherGaps = gapsIn({ permissions: manifest.default_permissions, events: manifest.default_events });
  if (essentialGaps.length) throw new Error(essentialGaps.join(' '));
  if (!installations.length) return warning(`@${main.slug} is installed nowhere. Install it from its page on GitHub.`);
  return otherGaps.length
    ? warning(otherGaps.join(' '))
    : ok(`@${main.slug}, with ${installations.length} installation(s)`);
}

async function checkOneModel(settings: ModelSettings): Promise<Finding> {
  const { summary, fault, warnings } = await checkModel(settings);
  const message = [`${settings.provider}/${settings.id} ${summary}.`, fault, ...warnings].filter(Boolean).join(' ');
  return { status: fault ? 'failed' : warnings.length ? 'warning' : 'ok', message };
}

/** The advice names the first model's variables, and the fallback has its own. */
async function checkFallback(env: Env): Promise<Finding> {
  const { usual, fallback = usual } = readModelChoices(env);
  const { status, message } = await checkOneModel(fallback).catch(failed);
  return { status, message: message.replace(/PULLHAND_MODEL(?=(_URL|_KEY|_PRICE|_CONTEXT)?\b)/g, '$&_FALLBACK') };
}

async function checkMcp(env: Env): Promise<Finding> {
  const servers = new McpServers(readMcpConfig(env).servers, VERSION);
  const count = async (name: string): Promise<string> =>
    `${name} (${(await reach(`The server ${name}`, 'PULLHAND_MCP_CONFIG', servers.listTools(name))).length} tools)`;
  return ok((await Promise.all(servers.names.map(count)).finally(() => servers.close())).join(', ') || 'none is set');
}

function checksOf(env: Env, progress: Progress): Record<string, () => Promise<Finding>> {
  const embedded = async (program?: WithWheel): Promise<Finding> =>
    ok(
      `no address is set, so \`start\` runs its own${program ? ` (${await ensureProgram(program, { cacheDir: userFolders().cache, progress })})` : ''}`,
    );
  return {
    git: async () => requireGit().then(async () => ok(await which('git'))),
    Sandbox: async () =>
      sandboxFor(env, readSandboxConfig(env), [], progress).then(({ name }) => ok(`a command ran with ${name}`)),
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
    'GitHub App': () => checkApp(env),
    async Settings() {
      readServerConfig(env);
      readWorkerRules(env);
      refuseAccessWithoutAddress(env);
      return ok(
        readAdmission(env).owners
          ? 'they are valid'
          : 'they are valid; anyone who can install the App is served (PULLHAND_ALLOWED_OWNERS)',
      );
    },
    Model: async () => checkOneModel(readModelChoices(env).usual),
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
    Object.entries(checksOf(env, progress)).map(async ([name, check]) => ({ name, ...(await check().catch(failed)) })),
  );
  const marks = { ok: colors.green('ok     '), warning: colors.yellow('warning'), failed: colors.red('FAILED ') };
  console.log(
    json
      ? JSON.stringify({ checks }, null, 2)
      : checks.map(({ name, status, message }) => `${marks[status]} ${name.padEnd(11)} ${message}`).join('\n'),
  );
  return checks.every(({ status }) => status !== 'failed');
}
