import { createHash } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { EnvironmentProblem } from '../../domain/execution/environments.ts';
import type { Mounts, Sandbox, SharedNetwork, Toolchain } from '../../domain/execution/sandbox.ts';
import type { Service, ServiceKind } from '../../domain/recipe/recipe.ts';
import { obstacleTo, SERVICE_NOTICE, type ServiceSettings, withDefaults } from '../../domain/recipe/services.ts';
import { exclusively } from '../../system/folders.ts';
import type { Background } from '../background.ts';
import { startLoggingServer } from '../server.ts';
import { type Launch, PRELUDE } from './launch.ts';
import { mysqlLaunch } from './mysql.ts';
import { postgresLaunch } from './postgres.ts';
import { redisLaunch } from './redis.ts';

const START_SECONDS = 120;
const STOP_MS = 20_000;
const SHOWN_LINES = 12;

const LAUNCHES: Record<ServiceKind, (settings: ServiceSettings) => Launch> = {
  postgres: postgresLaunch,
  redis: redisLaunch,
  valkey: redisLaunch,
  mysql: mysqlLaunch,
};

export interface ServicesOptions {
  services: Service[];
  sandbox: Sandbox;
  /** The toolchain that has the servers' programs on its `path`. */
  toolchain: Toolchain;
  /** Keeps the services' data from one call to the next. It may be copied between calls. */
  folder: string;
  network: SharedNetwork;
  signal?: AbortSignal;
}

function noticeOf({ kind, port }: ServiceSettings, what: string, output = ''): string {
  const lastLines = output.split('\n').slice(-SHOWN_LINES).join('\n');
  return `${SERVICE_NOTICE} ${kind} on port ${port} ${what}${lastLines && ` Its last output:\n${lastLines}`}`;
}

/** Names the data folder after the settings, since data set up for other settings has the wrong user or version. */
async function mountsFor(settings: ServiceSettings, root: string): Promise<Mounts> {
  const { kind, version, port, user, password, database } = settings;
  const digest = createHash('sha256').update(JSON.stringify({ version, port, user, password, database }));
  const folder = join(root, `${kind}-${digest.digest('hex').slice(0, 12)}`);
  const files = join(folder, 'files');
  const tmp = join(folder, 'tmp');
  const empty = join(folder, 'empty');
  await Promise.all([files, tmp, empty].map((path) => mkdir(path, { recursive: true, mode: 0o700 })));
  return { files, tmp, home: tmp, objects: empty, outputs: empty };
}

async function startService(settings: ServiceSettings, options: ServicesOptions): Promise<Background> {
  const { sandbox, toolchain, network, signal = new AbortController().signal } = options;
  const mounts = await mountsFor(settings, options.folder);
  const launch = LAUNCHES[settings.kind](settings);
  return startLoggingServer({
    ...launch,
    script: `${PRELUDE}\n${launch.script}`,
    env: { ...launch.env, PORT: String(settings.port), TZ: 'UTC' },
    port: settings.port,
    seconds: START_SECONDS,
    run: (command) => sandbox.run(mounts, { ...command, toolchain, network }),
    signal,
  });
}

async function runBeside<Result>(
  options: ServicesOptions,
  work: () => Promise<Result>,
): Promise<{ result: Result; notices: string[] }> {
  const wanted = options.services.map(withDefaults);
  const running = new Map<ServiceSettings, Background>();
  const notices: string[] = [];
  const starts = await Promise.allSettled(
    wanted.map(async (settings, index) => {
      const obstacle = obstacleTo(settings, wanted.slice(0, index));
      if (obstacle) throw new EnvironmentProblem(`was not started: ${obstacle}`);
      running.set(settings, await startService(settings, options));
    }),
  );
  try {
    for (const [index, settings] of wanted.entries()) {
      const start = starts[index];
      // After an abort `work` still runs, so that its caller gets the usual outcome of an aborted command.
      if (start?.status !== 'rejected' || options.signal?.aborted) continue;
      if (!(start.reason instanceof EnvironmentProblem)) throw start.reason;
      notices.push(noticeOf(settings, start.reason.message, start.reason.output));
    }
    const result = await work();
    for (const [settings, { ending }] of running) {
      if (ending) notices.push(noticeOf(settings, 'ended while the command ran.', ending));
    }
    return { result, notices };
  } finally {
    await Promise.all([...running.values()].map((server) => server.stop(STOP_MS)));
  }
}

/**
 * Runs `work` while the services listen on `network`. A service that cannot start gives a notice, not an error. Calls
 * for one folder run one at a time, since two servers would corrupt shared data.
 */
export async function withServices<Result>(
  options: ServicesOptions,
  work: () => Promise<Result>,
): Promise<{ result: Result; notices: string[] }> {
  if (!options.services.length) return { result: await work(), notices: [] };
  return exclusively(options.folder, () => runBeside(options, work));
}
