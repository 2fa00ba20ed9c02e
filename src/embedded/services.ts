import { randomBytes } from 'node:crypto';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import getPort from 'get-port';
import { lock } from 'proper-lockfile';
import { StartupError } from '../domain/common/errors.ts';
import { SILENT } from '../domain/common/log.ts';
import type { Addresses } from '../domain/network/service-access.ts';
import { replaceFile } from '../system/folders.ts';
import { probeTemporal } from '../temporal/client.ts';
import { connectValkey } from '../valkey/valkey.ts';
import type { FetchOptions } from './cache.ts';
import { installCommand, TEMPORAL, VALKEY } from './catalogue.ts';
import { type Daemon, startDaemon } from './daemon.ts';
import { type Endpoint, postgresUrl, startPostgres } from './postgres.ts';
import { ensureProgram } from './programs.ts';
import { findTemporal, recordTemporal, type TemporalBuild, temporalData } from './temporal-builds.ts';

export interface Services extends Daemon {
  addresses: Addresses;
  temporalUi: string | undefined;
}

export interface ServiceOptions extends FetchOptions {
  dataDir: string;
  /** The addresses that the operator has set. Only the other services are started. */
  given: Partial<Addresses>;
  namespace: string;
  /** The data will be thrown away, so no time is spent on keeping it safe. */
  isDisposable?: boolean;
}

const PORT_NAMES = ['postgres', 'valkey', 'temporal', 'temporalUi'] as const;

interface Layout {
  password: string;
  ports: Record<(typeof PORT_NAMES)[number], number>;
}

/** Reuses the saved password, and each saved port that is still free, so that other processes' addresses stay valid. */
async function ensureLayout(folder: string): Promise<Layout> {
  const file = join(folder, 'layout.json');
  const saved = await readFile(file, 'utf8').then(
    (text) => JSON.parse(text) as Layout,
    () => undefined,
  );
  const ports = {} as Layout['ports'];
  for (const name of PORT_NAMES) ports[name] = await getPort({ host: '127.0.0.1', port: saved?.ports[name] });
  const layout = { password: saved?.password ?? randomBytes(24).toString('hex'), ports };
  await replaceFile(file, JSON.stringify(layout), 0o600);
  return layout;
}

const valkeyUrl = ({ port, password }: Endpoint): string => `redis://:${password}@127.0.0.1:${port}`;

async function startValkey(program: string, endpoint: Endpoint): Promise<Daemon> {
  const { folder, port, password } = endpoint;
  // The password goes in a file, since other users of the machine can read a command's arguments.
  const config = join(folder, 'valkey.conf');
  await writeFile(config, `bind 127.0.0.1\nport ${port}\nrequirepass ${password}\n`, { mode: 0o600 });
  return startDaemon({
    name: 'Valkey',
    argv: [program, config, '--dir', folder],
    logFile: join(dirname(folder), 'valkey.log'),
    remedy: `install another: ${installCommand(VALKEY)}`,
    stopSignal: 'TERM',
    isReady: async () => (await connectValkey(valkeyUrl(endpoint), SILENT)).disconnect(),
  });
}

/**
 * These save about a third of Temporal's processor time, which matters to short-lived commands. They are not applied
 * to kept data, where a task may already be waiting in another partition.
 */
const LEAN_TEMPORAL = [
  'matching.numTaskqueueReadPartitions=1',
  'matching.numTaskqueueWritePartitions=1',
  'system.enableActivityEagerExecution=true',
  'system.forceSearchAttributesCacheRefreshOnRead=false',
  'history.enableTransitionHistory=false',
];

async function startTemporal(
  build: TemporalBuild,
  { folder, port, isDisposable }: Endpoint,
  uiPort: number,
  namespace: string,
): Promise<Daemon> {
  const daemon = await startDaemon({
    name: 'Temporal',
    argv: [
      // Makes Go's garbage collector run a quarter as often.
      ...['env', 'GOGC=400', 'GOMEMLIMIT=1GiB'],
      ...[
        build.program,
        'server',
        'start-dev',
        '--ip',
        '127.0.0.1',
        '--port',
        String(port),
        '--ui-port',
        String(uiPort),
      ],
      ...['--db-filename', temporalData(folder), '--namespace', namespace, '--log-level', 'error'],
      ...['--disable-config-file', '--disable-config-env'],
      // The first of these raises throughput two- to threefold, and the second halves each activity's latency.
      ...['--sqlite-pragma', 'journal_mode=WAL', '--dynamic-config-value', 'history.transferProcessorMaxPollRPS=1000'],
      ...(isDisposable ? LEAN_TEMPORAL.flatMap((setting) => ['--dynamic-config-value', setting]) : []),
    ],
    logFile: join(dirname(folder), 'temporal.log'),
    remedy: `install another: ${installCommand(TEMPORAL)}`,
    stopSignal: isDisposable ? 'KILL' : 'TERM',
    isReady: () => probeTemporal({ address: `127.0.0.1:${port}`, namespace, taskQueue: '' }),
  });
  await recordTemporal(folder, build);
  return daemon;
}

async function lockFolder(folder: string): Promise<() => Promise<void>> {
  try {
    // Retry until a killed owner's lock goes stale, by which time its servers have stopped. A lock that lapsed while a
    // laptop slept is not an error.
    return await lock(folder, {
      stale: 5000,
      update: 1000,
      retries: { retries: 16, factor: 1, minTimeout: 500 },
      onCompromised: () => {},
    });
  } catch (cause) {
    throw new StartupError(
      `Another Pullhand runs the services in ${folder}. Stop it, or set another PULLHAND_DATA_DIR.`,
      { cause },
    );
  }
}

/** Runs the real servers on loopback, with their data under `dataDir`. */
export async function startServices(options: ServiceOptions): Promise<Services> {
  const { given, progress, namespace, isDisposable = false } = options;
  if (given.DATABASE_URL && given.VALKEY_URL && given.TEMPORAL_ADDRESS) {
    return { addresses: given as Addresses, temporalUi: undefined, died: new Promise(() => {}), stop: async () => {} };
  }
  if (process.platform === 'win32')
    throw new StartupError('The embedded services need Linux or macOS. On Windows, run Pullhand in WSL 2.');
  const root = join(options.dataDir, 'services');
  await mkdir(root, { recursive: true, mode: 0o711 });
  const unlock = await lockFolder(root);
  const { password, ports } = await ensureLayout(root);
  const endpoint = (name: keyof Layout['ports']): Endpoint => ({
    folder: join(root, name),
    port: ports[name],
    password,
    isDisposable,
  });
  await Promise.all(
    (['postgres', 'valkey', 'temporal'] as const).map((name) =>
      mkdir(endpoint(name).folder, { recursive: true, mode: 0o700 }),
    ),
  );

  const results = await Promise.allSettled([
    !given.DATABASE_URL && progress('Starting Postgres', () => startPostgres(endpoint('postgres'), options)),
    !given.VALKEY_URL &&
      ensureProgram(VALKEY, options).then((program) =>
        progress('Starting Valkey', () => startValkey(program, endpoint('valkey'))),
      ),
    !given.TEMPORAL_ADDRESS &&
      findTemporal(endpoint('temporal').folder, options).then((build) =>
        progress('Starting Temporal', () => startTemporal(build, endpoint('temporal'), ports.temporalUi, namespace)),
      ),
  ]);
  const daemons = results.flatMap((result) => (result.status === 'fulfilled' && result.value ? [result.value] : []));
  async function stop(): Promise<void> {
    await Promise.all(daemons.map((daemon) => daemon.stop()));
    // Unlocking fails only if the lock is already gone.
    await unlock().catch(() => {});
  }
  const failure = results.find((result) => result.status === 'rejected');
  if (failure) {
    await stop();
    throw failure.reason;
  }

  return {
    addresses: {
      DATABASE_URL: given.DATABASE_URL ?? postgresUrl(endpoint('postgres')),
      VALKEY_URL: given.VALKEY_URL ?? valkeyUrl(endpoint('valkey')),
      TEMPORAL_ADDRESS: given.TEMPORAL_ADDRESS ?? `127.0.0.1:${ports.temporal}`,
    },
    temporalUi: given.TEMPORAL_ADDRESS ? undefined : `http://127.0.0.1:${ports.temporalUi}`,
    died: Promise.race(daemons.map(({ died }) => died)),
    stop,
  };
}
