import { hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { DefaultLogger, makeTelemetryFilterString, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { EnvironmentManager } from '../../activities/environments/manager.ts';
import { createActivities } from '../../activities/index.ts';
import type { Env } from '../config/env.ts';
import { NO_MODEL } from '../config/model.ts';
import { packagePath, userFolders, VERSION } from '../config/paths.ts';
import type { WorkerConfig } from '../config/roles.ts';
import { readServiceKeyFiles } from '../config/service-access.ts';
import type { ModelChoices } from '../domain/agent/model-settings.ts';
import type { Log } from '../domain/common/log.ts';
import type { Backends } from '../environments/instance.ts';
import { McpServers } from '../mcp/servers.ts';
import { createModels, type Model } from '../model/model.ts';
import { SpecPack } from '../spec/pack.ts';
import { checkpointStore } from '../store/checkpoints.ts';
import { Conversations } from '../store/conversations.ts';
import type { Sql } from '../store/database.ts';
import { noteWorker, PRESENCE_SECONDS } from '../store/outages.ts';
import { digestOf } from '../system/digest.ts';
import type { Lifetime } from '../system/lifetime.ts';
import type { Progress } from '../system/progress.ts';
import { workerOptions } from '../temporal/connection.ts';
import { requireGit } from '../workspace/git.ts';
import { type Connections, reachTemporal } from './connections.ts';
import { runtimeFor, type WorkerRuntime } from './runtime.ts';
import { backendsOf } from './sandbox.ts';
import { keepDiskTidy } from './worker-disk.ts';
import { ensureWorkflowBundle } from './workflow-bundle.ts';

/** What a worker needs that does not depend on any service, and so can be made while they start. */
export interface WorkerParts {
  config: WorkerConfig;
  runtime: WorkerRuntime;
  backends: Backends;
  models: ModelChoices<Model> | undefined;
  bundle: string;
}

export async function prepareWorker(env: Env, config: WorkerConfig, progress: Progress): Promise<WorkerParts> {
  const secretFiles = [
    ...config.github.keyFiles,
    ...readServiceKeyFiles(env),
    ...config.mcp.envFiles,
    ...[config.mcp.file, env.text('GOOGLE_APPLICATION_CREDENTIALS')].flatMap((file) => (file ? resolve(file) : [])),
  ];
  const [runtime, models, bundle] = await Promise.all([
    runtimeFor(env, config.sandbox, secretFiles, progress),
    config.models && createModels(config.models),
    ensureWorkflowBundle(userFolders().cache),
    requireGit(),
  ]);
  return { config, runtime, backends: backendsOf(env, config.sandbox, runtime.sandbox), models, bundle };
}

/**
 * Temporal treats workflow code that has not yielded for 5 s as deadlocked, even if the whole process was frozen, and
 * Node then aborts (nodejs/node#38503). The SDK reads this option, though its types leave it out.
 */
const OUTLASTS_A_FREEZE = { isolateExecutionTimeout: '1 day' };

/**
 * Returns the size of the workflow cache. An evicted workflow must be replayed, so it fits 500 active runs, with two
 * workflows each, and 2,000 waiting ones. A small heap gets one workflow for each MiB.
 */
function workflowCacheSize(): number {
  return Math.min(3200, Math.floor(getHeapStatistics().heap_size_limit / 2 ** 20));
}

let hasRuntime = false;

/** Installs Temporal's runtime, once for the process. It logs through Pullhand, and leaves signals to the command. */
function installRuntime(log: Log): void {
  if (hasRuntime) return;
  hasRuntime = true;
  // On a large machine V8 lets a heap grow to four times what it holds, and the cached workflows are a large heap.
  setFlagsFromString('--heap-growing-percent=50');
  Runtime.install({
    shutdownSignals: [],
    telemetryOptions: {
      logging: { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} },
    },
    logger: new DefaultLogger('WARN', ({ level, message, meta }) => {
      // Activities log their own failures, with the run's id.
      if (/^(Activity|Workflow) failed$/.test(message)) return;
      log[level === 'ERROR' ? 'error' : 'warn']({ workflowId: meta?.workflowId, err: meta?.error }, message);
    }),
  });
}

/** Records periodically that a worker is up, since time with no worker does not count towards a run's time limit. */
async function keepPresence(db: Sql, log: Log, lifetime: Lifetime): Promise<void> {
  const note = (): Promise<void> =>
    noteWorker(db).catch((error: unknown) => log.debug({ err: error }, "Could not record the worker's heartbeat"));
  await note();
  const timer = setInterval(note, PRESENCE_SECONDS * 1000);
  lifetime.defer(() => clearInterval(timer));
}

export async function startWorker(
  { config, runtime, backends, models, bundle }: WorkerParts,
  connections: Connections,
  lifetime: Lifetime,
): Promise<void> {
  const { db, valkey, github, temporal, workflows, admission, log } = connections;
  const { setupHosts, operatorLimits, retentionDays } = config;
  const mcp = new McpServers(config.mcp.servers, VERSION);
  lifetime.defer(() => mcp.close());
  installRuntime(log);
  const connection = await reachTemporal(temporal, NativeConnection.connect(workerOptions(temporal)));
  lifetime.defer(() => connection.close());

  const root = config.dataDir;
  const environments = new EnvironmentManager({ db, backends, folder: join(root, 'environments') }, log);
  lifetime.defer(() => environments.close());
  const activities = createActivities({
    db,
    valkey,
    github,
    models,
    log,
    workflows,
    admission,
    mcp,
    setupHosts,
    operatorLimits,
    retentionDays,
    webUrl: config.github.webUrl,
    workerName: digestOf([hostname(), root]),
    steps: config.steps,
    publicUrl: config.publicUrl,
    isDraining: (): boolean => worker.getState() !== 'RUNNING',
    conversations: new Conversations(db),
    spec: SpecPack.fromFolder(packagePath('spec')),
    disk: { ...runtime, root, checkpoints: checkpointStore(db) },
    environments,
  });
  await keepPresence(db, log, lifetime);
  const worker = await Worker.create({
    connection,
    namespace: temporal.namespace,
    taskQueue: temporal.taskQueue,
    workflowBundle: { codePath: bundle },
    activities,
    // The limit is high because nearly all activities are waiting for a model.
    maxConcurrentActivityTaskExecutions: 1000,
    maxCachedWorkflows: workflowCacheSize(),
    // A cancel reaches an activity only in answer to a heartbeat.
    maxHeartbeatThrottleInterval: '1s',
    stickyQueueScheduleToStartTimeout: '3s',
    // After this time commands are stopped. Model calls continue, however long they take: see `paidWorkSignal`.
    shutdownGraceTime: config.drainSeconds * 1000,
    ...OUTLASTS_A_FREEZE,
  });
  const running = worker.run().catch((error: Error) => lifetime.fail(error));
  lifetime.defer(async () => {
    if (worker.getState() === 'RUNNING') worker.shutdown();
    log.info('The worker takes no more work, and will stop once its model calls and commands finish');
    await running;
  });

  await Promise.all([workflows.ensureSchedule('reconcile', '5m'), workflows.ensureSchedule('tidyUp', '1h')]);
  keepDiskTidy({ root, cacheGb: config.cacheGb }, db, log, lifetime);
  if (!models) log.warn(NO_MODEL);
  log.info({ model: models?.usual.name, taskQueue: temporal.taskQueue }, 'The worker is ready');
}
