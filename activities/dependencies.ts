import type { ModelChoices } from '../src/domain/agent/model-settings.ts';
import type { Log } from '../src/domain/common/log.ts';
import type { DependencyAccess } from '../src/domain/network/policies.ts';
import type { OperatorLimits, Settings } from '../src/domain/project/settings.ts';
import type { Run, Target } from '../src/domain/run/run.ts';
import type { RepoApi } from '../src/github/app.ts';
import type { Identities } from '../src/github/identities.ts';
import type { McpServers } from '../src/mcp/servers.ts';
import type { Model } from '../src/model/model.ts';
import type { SpecPack } from '../src/spec/pack.ts';
import type { Conversations } from '../src/store/conversations.ts';
import type { Sql } from '../src/store/database.ts';
import { getRun } from '../src/store/runs.ts';
import { loadPack } from '../src/store/spec-packs.ts';
import type { RunWorkflows } from '../src/temporal/client.ts';
import type { Admission } from '../src/valkey/admission.ts';
import type { Valkey } from '../src/valkey/valkey.ts';
import { type DiskOptions, RunDisk } from '../src/workspace/run-disk.ts';
import { watchCommand } from './command-watch.ts';
import type { EnvironmentManager } from './environments/manager.ts';

export interface Dependencies {
  db: Sql;
  conversations: Conversations;
  valkey: Valkey;
  github: Identities;
  models: ModelChoices<Model> | undefined;
  steps: { hosts: string[]; secret: string };
  spec: SpecPack;
  disk: DiskOptions & DependencyAccess;
  environments: EnvironmentManager;
  setupHosts: string[];
  admission: Admission;
  workflows: RunWorkflows;
  mcp: McpServers;
  operatorLimits: OperatorLimits;
  retentionDays: number;
  webUrl: string;
  /** Where people reach the inspector. */
  publicUrl: string | undefined;
  log: Log;
  /** Identifies this worker's disk. It stays the same across restarts. */
  workerName: string;
  /** The worker has been told to stop, and is finishing what it has begun. */
  isDraining(): boolean;
}

/** A run whose context stage has stored its settings, with the clients for its repository. */
export interface OpenRun {
  run: Run;
  settings: Settings;
  target: Target;
  api: RepoApi;
  disk: RunDisk;
}

export async function openRun(deps: Dependencies, runId: string): Promise<OpenRun> {
  const { db, github } = deps;
  const run = await getRun(db, runId);
  const { settings, target } = run;
  if (!settings || !target) throw new Error(`Run ${runId} has not gathered its context`);
  const api = github.main.repo(run.repo);
  const disk: DiskOptions = { ...deps.disk, watch: (label) => watchCommand(deps, runId, label) };
  return {
    run,
    settings,
    target,
    api,
    disk: new RunDisk(disk, runId, { repoId: run.repo.id, url: target.cloneUrl, token: api.token }),
  };
}

/** Returns the default spec pack, overlaid with the run's own if it has one. */
export async function specOf({ db, spec }: Dependencies, { target }: Pick<Run, 'target'>): Promise<SpecPack> {
  return spec.overlaidWith(await loadPack(db, target?.packCommit));
}
