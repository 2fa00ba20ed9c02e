import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ModelChoices, ModelSettings } from '../domain/agent/model-settings.ts';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { HOST_PATTERN, normalizeHostPattern } from '../domain/network/hosts.ts';
import type { Addresses } from '../domain/network/service-access.ts';
import type { OperatorLimits } from '../domain/project/settings.ts';
import { derivedKey } from '../system/signature.ts';
import type { Env } from './env.ts';
import { type GitHubConfig, readGitHubConfig } from './github.ts';
import { readPublicUrl } from './inspector.ts';
import { readOperatorLimits } from './limits.ts';
import { type McpConfig, readMcpConfig } from './mcp.ts';
import { hasModel, readModelChoices } from './model.ts';
import { type NotificationConfig, readNotificationConfig } from './notifications.ts';
import { apiTokenFile, userFolders } from './paths.ts';
import { readSignInConfig, type SignInConfig } from './sign-in.ts';
import type { Variable } from './variables.ts';

export interface Listening {
  host: string;
  port: number;
  proxyUrl: string | undefined;
}

export interface ServerConfig extends Listening {
  github: GitHubConfig;
  webhookSecret: string;
  apiToken: string;
  notifications: NotificationConfig;
  signIn: SignInConfig | undefined;
  publicUrl: string | undefined;
  dataDir: string;
}

interface WorkerRules {
  steps: { hosts: string[]; secret: string };
  setupHosts: string[];
  operatorLimits: OperatorLimits;
  retentionDays: number;
  cacheGb: number;
  drainSeconds: number;
  publicUrl: string | undefined;
}

export interface WorkerConfig extends WorkerRules {
  github: GitHubConfig;
  /** Without a model, only the pipelines that have no agent can run. */
  models: ModelChoices<ModelSettings> | undefined;
  dataDir: string;
  mcp: McpConfig;
  sandbox: SandboxConfig;
}

export interface SandboxConfig {
  dataDir: string;
  shown: string[];
  memoryMb: number;
  processes: number;
  image: string | undefined;
  allowsDownloads: boolean;
}

export function readDataDir(env: Env): string {
  const folder = resolve(env.text('PULLHAND_DATA_DIR') ?? userFolders().data);
  try {
    // Others may traverse the folder, as Postgres must when it runs as nobody. Its contents are private.
    mkdirSync(folder, { recursive: true, mode: 0o711 });
    return folder;
  } catch (cause) {
    throw new StartupError(`PULLHAND_DATA_DIR is wrong: ${messageOf(cause)}.`, { cause });
  }
}

export function readGivenAddresses(env: Env): Partial<Addresses> {
  return {
    DATABASE_URL: env.matching('DATABASE_URL', /^postgres(ql)?:\/\//, 'a URL that starts with postgres://'),
    VALKEY_URL: env.url('VALKEY_URL', ['redis', 'rediss', 'valkey', 'valkeys'])?.replace(/^valkey/, 'redis'),
    TEMPORAL_ADDRESS: env.matching('TEMPORAL_ADDRESS', /^[\w.:[\]-]+$/, 'HOST:PORT'),
  };
}

export function readAddresses(env: Env): Addresses {
  const given = readGivenAddresses(env);
  const required = (name: keyof Addresses): string =>
    given[name] ??
    env.wrong(
      name,
      "the service's address. `pullhand services` prints it, or use `pullhand start`, which runs the services itself",
    );
  return {
    DATABASE_URL: required('DATABASE_URL'),
    VALKEY_URL: required('VALKEY_URL'),
    TEMPORAL_ADDRESS: required('TEMPORAL_ADDRESS'),
  };
}

export function readTemporalNames(env: Env): { namespace: string; taskQueue: string } {
  return {
    namespace: env.text('TEMPORAL_NAMESPACE') ?? 'default',
    taskQueue: env.text('TEMPORAL_TASK_QUEUE') ?? 'pullhand',
  };
}

export function readListening(env: Env): Listening {
  const proxyUrl = env.url('WEBHOOK_PROXY_URL', ['https', 'http']);
  return { host: env.text('HOST') ?? 'localhost', port: env.integer('PORT', 0, 65_535) ?? 3000, proxyUrl };
}

function storedApiToken(env: Env): string {
  readDataDir(env);
  const file = apiTokenFile(env);
  if (!existsSync(file)) writeFileSync(file, `${randomBytes(32).toString('hex')}\n`, { mode: 0o600 });
  const token = readFileSync(file, 'utf8').trim();
  if (!token) throw new StartupError(`${file} is empty. Remove it, or set PULLHAND_API_TOKEN.`);
  return token;
}

export function readServerConfig(env: Env): ServerConfig {
  return {
    ...readListening(env),
    github: readGitHubConfig(env),
    webhookSecret: env.text('WEBHOOK_SECRET') ?? env.wrong('WEBHOOK_SECRET', "the secret on the App's settings page"),
    signIn: readSignInConfig(env),
    notifications: readNotificationConfig(env),
    apiToken: env.matching('PULLHAND_API_TOKEN', /^[!-~]+$/, 'ASCII without spaces') ?? storedApiToken(env),
    publicUrl: readPublicUrl(env),
    dataDir: readDataDir(env),
  };
}

export function readSandboxConfig(env: Env): SandboxConfig {
  const shown = env.list('PULLHAND_SANDBOX_PATHS') ?? [];
  if (!shown.every((path) => path.startsWith('/') && existsSync(path)))
    env.wrong('PULLHAND_SANDBOX_PATHS', 'absolute paths that exist');
  return {
    dataDir: readDataDir(env),
    shown: shown.map((path) => resolve(path)),
    memoryMb: env.integer('PULLHAND_SANDBOX_MEMORY_MB', 16, 4_000_000) ?? 4096,
    processes: env.integer('PULLHAND_SANDBOX_PROCESSES', 8, 100_000) ?? 512,
    image: env.matching('PULLHAND_SANDBOX_IMAGE', /^\w\S*$/, "an image's name"),
    allowsDownloads: env.oneOf('PULLHAND_REGISTRY_DOWNLOADS', ['on', 'off']) !== 'off',
  };
}

function readHosts(env: Env, name: Variable): string[] | undefined {
  const hosts = env.list(name)?.map(normalizeHostPattern);
  return hosts?.some((host) => !HOST_PATTERN.test(host))
    ? env.wrong(name, 'hosts separated by commas, such as mirror.internal,*.example.com')
    : hosts;
}

function readStepConfig(env: Env): WorkerRules['steps'] {
  const hosts = readHosts(env, 'PULLHAND_STEP_HOSTS') ?? [];
  const webhookSecret = env.text('WEBHOOK_SECRET');
  // The default secret is derived, so that a custom step's server cannot sign webhooks.
  const secret = env.text('PULLHAND_STEP_SECRET') ?? (webhookSecret && derivedKey(webhookSecret, 'pullhand-step'));
  return {
    hosts,
    secret:
      secret ??
      (hosts.length ? env.wrong('PULLHAND_STEP_SECRET', 'the key that signs requests to PULLHAND_STEP_HOSTS') : ''),
  };
}

/** Reads the worker settings that can be validated without contacting anything. */
export function readWorkerRules(env: Env): WorkerRules {
  return {
    steps: readStepConfig(env),
    setupHosts: readHosts(env, 'PULLHAND_SETUP_HOSTS') ?? ['*'],
    operatorLimits: readOperatorLimits(env),
    retentionDays: env.integer('PULLHAND_RETENTION_DAYS', 1, 36_500) ?? 90,
    cacheGb: env.integer('PULLHAND_CACHE_GB', 0, 100_000) ?? 20,
    drainSeconds: env.integer('PULLHAND_DRAIN_SECONDS', 1, 86_400) ?? 120,
    publicUrl: readPublicUrl(env),
  };
}

export function readWorkerConfig(env: Env): WorkerConfig {
  const models = hasModel(env) ? readModelChoices(env) : undefined;
  return {
    ...readWorkerRules(env),
    github: readGitHubConfig(env),
    models,
    dataDir: readDataDir(env),
    mcp: readMcpConfig(env),
    sandbox: readSandboxConfig(env),
  };
}
