import type { Logger } from 'pino';
import type { Environment } from '../config/environment.ts';
import type { GitHubConfig } from '../config/github.ts';
import { readAdmission } from '../config/limits.ts';
import { packagePath } from '../config/paths.ts';
import { readAddresses, readTemporalNames } from '../config/roles.ts';
import { messageOf, PullhandError, StartupError } from '../domain/errors.ts';
import { oneLine } from '../domain/text/clip.ts';
import { GitHubApp } from '../github/app.ts';
import type { Identities } from '../github/identities.ts';
import { Admission } from '../limits/admission.ts';
import { connectValkey, type Valkey } from '../limits/valkey.ts';
import { type Database, openDatabase } from '../store/database.ts';
import { migrate } from '../store/migrate.ts';
import { RunWorkflows, type TemporalAddress } from '../temporal/client.ts';
import type { Lifetime } from './lifetime.ts';

export interface Connections {
  db: Database;
  databaseUrl: string;
  admission: Admission;
  valkey: Valkey;
  temporal: TemporalAddress;
  workflows: RunWorkflows;
  github: Identities;
  log: Logger;
}

/** Turns a first connection's failure into one line that names the settings behind it. */
export async function reach<Result>(what: string, variables: string, connection: Promise<Result>): Promise<Result> {
  try {
    return await connection;
  } catch (cause) {
    if (cause instanceof StartupError) throw cause;
    const reason = (cause instanceof PullhandError && cause.output) || messageOf(cause);
    throw new StartupError(`${what} cannot be used (${oneLine(reason, 200)}). Check ${variables}.`, { cause });
  }
}

export async function connectGitHub({ apiUrl, main, personas }: GitHubConfig): Promise<Identities> {
  const own = Object.entries(personas).map(async ([persona, credentials]) => [
    persona,
    await reach(`The App of ${persona}`, 'PULLHAND_PERSONA_APPS', GitHubApp.connect(apiUrl, credentials)),
  ]);
  const [app, ...entries] = await Promise.all([
    reach('GitHub', 'APP_ID, PRIVATE_KEY and GHE_HOST', GitHubApp.connect(apiUrl, main)),
    ...own,
  ]);
  return { main: app, personas: Object.fromEntries(entries) };
}

/** Connects to everything that both roles need, and applies the migrations. */
export async function connect(
  env: Environment,
  githubConfig: GitHubConfig,
  log: Logger,
  lifetime: Lifetime,
): Promise<Connections> {
  const { DATABASE_URL, VALKEY_URL, TEMPORAL_ADDRESS } = readAddresses(env);
  const github = await connectGitHub(githubConfig);

  await reach('Postgres', 'DATABASE_URL', migrate(DATABASE_URL, packagePath('migrations')));
  const db = openDatabase(DATABASE_URL, log);
  lifetime.defer(() => db.close());

  const valkey = await reach('Valkey', 'VALKEY_URL', connectValkey(VALKEY_URL, log));
  lifetime.defer(() => valkey.disconnect());

  const temporal = { address: TEMPORAL_ADDRESS, ...readTemporalNames(env) };
  const workflows = new RunWorkflows(temporal);
  lifetime.defer(() => workflows.close());
  await reach('Temporal', 'TEMPORAL_ADDRESS and TEMPORAL_NAMESPACE', workflows.ping());
  return {
    admission: new Admission(valkey, readAdmission(env), temporal.taskQueue),
    databaseUrl: DATABASE_URL,
    db,
    valkey,
    temporal,
    workflows,
    github,
    log,
  };
}
