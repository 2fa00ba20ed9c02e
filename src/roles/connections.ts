import type { Logger } from 'pino';
import type { Env } from '../config/env.ts';
import type { GitHubConfig } from '../config/github.ts';
import { readAdmission } from '../config/limits.ts';
import { packagePath } from '../config/paths.ts';
import { readAddresses, readTemporalNames } from '../config/roles.ts';
import { readDatabaseConnections, readTemporalAccess, readValkeyTls } from '../config/service-access.ts';
import { messageOf, PullhandError, StartupError } from '../domain/common/errors.ts';
import type { Log } from '../domain/common/log.ts';
import { oneLine } from '../domain/text/clip.ts';
import { GitHubApp } from '../github/app.ts';
import type { Identities } from '../github/identities.ts';
import { type Database, openDatabase } from '../store/database.ts';
import { migrate } from '../store/migrate.ts';
import type { Lifetime } from '../system/lifetime.ts';
import { probeTemporal, RunWorkflows } from '../temporal/client.ts';
import type { TemporalAddress } from '../temporal/connection.ts';
import { Admission } from '../valkey/admission.ts';
import { GitHubPauses } from '../valkey/github-pauses.ts';
import { connectValkey, type Valkey } from '../valkey/valkey.ts';

interface ServiceConnections {
  db: Database;
  databaseUrl: string;
  valkey: Valkey;
  temporal: TemporalAddress;
  workflows: RunWorkflows;
}

export interface Connections extends ServiceConnections {
  admission: Admission;
  github: Identities;
  log: Logger;
}

/** Includes an error's causes, since clients wrap the real one, such as an untrusted certificate, in "fetch failed". */
function reasonFor(error: unknown): string {
  if (error instanceof PullhandError && error.output) return error.output;
  const cause = error instanceof Error && error.cause ? reasonFor(error.cause) : '';
  return messageOf(error).includes(cause) ? messageOf(error) : `${messageOf(error)}: ${cause}`;
}

/** Turns a first connection's failure into one line that names the settings behind it. */
export async function reach<Result>(what: string, variables: string, connection: Promise<Result>): Promise<Result> {
  try {
    return await connection;
  } catch (cause) {
    if (cause instanceof StartupError) throw cause;
    throw new StartupError(`${what} cannot be used (${oneLine(reasonFor(cause), 300)}). Check ${variables}.`, {
      cause,
    });
  }
}

export async function connectGitHub({ apiUrl, main, personas }: GitHubConfig, log?: Log): Promise<Identities> {
  const own = Object.entries(personas).map(async ([persona, credentials]) => [
    persona,
    await reach(`The App of ${persona}`, 'PULLHAND_PERSONA_APPS', GitHubApp.connect(apiUrl, credentials, log)),
  ]);
  const [app, ...entries] = await Promise.all([
    reach(
      'GitHub',
      'APP_ID, PRIVATE_KEY, GHE_HOST, HTTPS_PROXY and NODE_EXTRA_CA_CERTS',
      GitHubApp.connect(apiUrl, main, log),
    ),
    ...own,
  ]);
  return { main: app, personas: Object.fromEntries(entries) };
}

export function reachValkey(env: Env, url: string, log: Log): Promise<Valkey> {
  const tls = readValkeyTls(env, url);
  return reach('Valkey', `VALKEY_URL${tls ? ' and the VALKEY_TLS_ variables' : ''}`, connectValkey(url, log, tls));
}

export function temporalAt(env: Env, address: string): TemporalAddress {
  return { address, ...readTemporalNames(env), ...readTemporalAccess(env, address) };
}

export function reachTemporal<Result>({ proxy }: TemporalAddress, connection: Promise<Result>): Promise<Result> {
  const variables = 'TEMPORAL_ADDRESS, TEMPORAL_NAMESPACE, TEMPORAL_API_KEY and the TEMPORAL_TLS variables';
  return reach(proxy ? 'Temporal, through HTTPS_PROXY,' : 'Temporal', variables, connection);
}

/** Connects to Postgres, Valkey and Temporal, and applies the migrations. */
export async function connectServices(env: Env, log: Log, lifetime: Lifetime): Promise<ServiceConnections> {
  const { DATABASE_URL, VALKEY_URL, TEMPORAL_ADDRESS } = readAddresses(env);
  const temporal = temporalAt(env, TEMPORAL_ADDRESS);

  await reach('Postgres', 'DATABASE_URL', migrate(DATABASE_URL, packagePath('migrations')));
  const db = openDatabase(DATABASE_URL, log, readDatabaseConnections(env));
  lifetime.defer(() => db.close());

  const valkey = await reachValkey(env, VALKEY_URL, log);
  lifetime.defer(() => valkey.disconnect());

  await reachTemporal(temporal, probeTemporal(temporal));
  const workflows = new RunWorkflows(temporal);
  lifetime.defer(() => workflows.close());
  return { databaseUrl: DATABASE_URL, db, valkey, temporal, workflows };
}

/** Connects to everything that both roles need. */
export async function connect(
  env: Env,
  githubConfig: GitHubConfig,
  log: Logger,
  lifetime: Lifetime,
): Promise<Connections> {
  readAddresses(env);
  const github = await connectGitHub(githubConfig, log);
  const services = await connectServices(env, log, lifetime);
  const pauses = new GitHubPauses(services.valkey, log);
  for (const app of [github.main, ...Object.values(github.personas)]) app.pauses.shared = pauses;
  const admission = new Admission(services.valkey, readAdmission(env), services.temporal.taskQueue);
  return { ...services, admission, github, log };
}
