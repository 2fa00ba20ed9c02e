import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { followEvents, type PullhandClient, type RunDetail, type RunEvent, unwrap } from '../../client/index.ts';
import { SETTINGS_PATH, type Settings } from '../../domain/project/settings.ts';
import type { RunOptions } from '../../domain/run/options.ts';
import type { Run } from '../../domain/run/run.ts';
import { runsInReposNamed } from '../../store/run-list.ts';
import { activeRunIds, getRun } from '../../store/runs.ts';
import { removeFolder } from '../../system/folders.ts';
import { copyShallowRoots } from '../../workspace/mirror.ts';
import { throwAway } from '../../workspace/trash.ts';
import type { LocalRepository } from '../github/repository.ts';
import type { LocalStack } from '../stack.ts';
import { isSettled, type Results } from './results.ts';
import type { LocatedTask } from './sources.ts';

/** A spec pack's files, by path. */
export type Pack = ReadonlyMap<string, Uint8Array>;

/** One run of a task. */
export interface Attempt {
  task: LocatedTask;
  results: Results;
  model: string;
  /** Replaces the settings file of the task's commit. */
  settings?: Partial<Settings>;
  pack?: Pack;
}

interface Ended {
  run: RunDetail;
  events: RunEvent[];
}

/** An earlier run counts unless it was cancelled or the machine failed it. Its clock leaves the stopped time out. */
const countsAfterBreak = (run: RunDetail): boolean => isSettled(run) && run.status !== 'cancelled';

/** Settings are read from the default branch, so a task with its own gets one that holds nothing else. */
const SETTINGS_BRANCH = 'settings';
const PACK_TAG = 'v1';

export const packDigest = (pack: Pack): string =>
  [...pack].reduce((hash, [path, bytes]) => hash.update(path).update(bytes), createHash('sha256')).digest('hex');

async function commitFiles(
  repo: LocalRepository,
  branch: string,
  files: Iterable<[string, string | Uint8Array]>,
): Promise<void> {
  const entries = [...files].map(async ([path, bytes]) => ({ path, mode: '100644', sha: await repo.writeBlob(bytes) }));
  const tree = await repo.writeTree(undefined, await Promise.all(entries));
  await repo.git(['update-ref', `refs/heads/${branch}`, await repo.writeCommit(tree, [], 'Start')]);
}

const hashOf = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 16);

/**
 * The name by which a later start finds the task's runs, unless the task has changed. A rehearsal's models share one
 * repository, and with it one `setup`.
 */
const repoOf = ({ task: { instance_id, commit, problem_statement }, model, settings }: Attempt): string =>
  `eval/task-${hashOf([instance_id, commit, problem_statement, settings ?? model])}`;

const packRepoOf = (pack: Pack): string => `eval/spec-${packDigest(pack).slice(0, 16)}`;

const choicesOf = ({ model, settings, pack }: Attempt): Pick<RunOptions, 'base' | 'model' | 'spec'> =>
  settings ? { base: 'main', model, spec: pack && `${packRepoOf(pack)}@${PACK_TAG}` } : {};

function isRunOf(attempt: Attempt, { repo, input: { options } }: Run): boolean {
  const { model, spec } = choicesOf(attempt);
  return repo.fullName === repoOf(attempt) && options.model === model && options.spec === spec;
}

/** Runs tasks, and resumes the runs that an interrupted evaluation left on the same stack. */
export class TaskRunner {
  readonly #stack: LocalStack;
  readonly #client: PullhandClient;
  readonly #unfinished: Set<Attempt>;
  readonly #repos = new Map<string, Promise<LocalRepository>>();

  constructor(stack: LocalStack, client: PullhandClient, attempts: Attempt[]) {
    this.#stack = stack;
    this.#client = client;
    this.#unfinished = new Set(attempts);
  }

  /**
   * Cancels leftover runs that are no longer wanted or cannot resume. Only a run that has called the model is sure to
   * have a mirror; any other would need the previous start's local GitHub.
   */
  async cancelLeftovers(): Promise<void> {
    const { db } = this.#stack;
    for (const id of await activeRunIds(db)) {
      const run = await getRun(db, id);
      if (!run.turns || ![...this.#unfinished].some((attempt) => isRunOf(attempt, run)))
        await this.#client.POST('/v1/runs/{id}/cancel', { params: { path: { id } } });
    }
  }

  async #follow(id: string): Promise<Ended> {
    const events: RunEvent[] = [];
    for await (const event of followEvents(this.#client, id)) events.push(event);
    const run = await unwrap(this.#client.GET('/v1/runs/{id}', { params: { path: { id } } }));
    return { run, events };
  }

  #ensureRepo(name: string, branch: string, fill: (repo: LocalRepository) => Promise<void>): Promise<LocalRepository> {
    const made =
      this.#repos.get(name) ?? this.#stack.github.createRepo(name, branch).then((repo) => fill(repo).then(() => repo));
    this.#repos.set(name, made);
    return made;
  }

  /** Each task gets a repository of its own that ends at its commit, so that no agent can look up a later fix. */
  async #runAnew(attempt: Attempt): Promise<Ended> {
    const { task, settings, pack } = attempt;
    const { fullName } = await this.#ensureRepo(repoOf(attempt), settings ? SETTINGS_BRANCH : 'main', async (repo) => {
      await writeFile(join(repo.folder, 'objects/info/alternates'), `${task.objects}\n`);
      await copyShallowRoots(task.objects, repo.folder);
      await repo.git(['update-ref', 'refs/heads/main', task.commit]);
      if (settings) await commitFiles(repo, SETTINGS_BRANCH, [[SETTINGS_PATH, JSON.stringify(settings)]]);
    });
    if (pack)
      await this.#ensureRepo(packRepoOf(pack), 'main', async (repo) => {
        await commitFiles(repo, 'main', pack);
        await repo.git(['tag', PACK_TAG, 'main']);
      });
    const body = { repo: fullName, task: task.problem_statement, mode: 'rl', ...choicesOf(attempt) } as const;
    return this.#follow((await unwrap(this.#client.POST('/v1/runs', { body }))).id);
  }

  /** Removes a task's repository and its mirrors, also those from an earlier start. */
  async #remove(name: string, earlier: Run[]): Promise<void> {
    const { dataDir, github } = this.#stack;
    const repo = await this.#repos.get(name);
    this.#repos.delete(name);
    for (const { id } of [...earlier.map((run) => run.repo), ...(repo ? [repo] : [])])
      await throwAway(dataDir, join(dataDir, 'mirrors', `${id}.git`));
    if (!repo) return;
    github.hub.repos.splice(github.hub.repos.indexOf(repo), 1);
    await removeFolder(repo.folder);
  }

  async run(attempt: Attempt): Promise<Ended> {
    const name = repoOf(attempt);
    const runs = await runsInReposNamed(this.#stack.db, name);
    const earlier = runs.find((run) => isRunOf(attempt, run));
    const resumed = earlier && (await this.#follow(earlier.id));
    const ended = resumed && countsAfterBreak(resumed.run) ? resumed : await this.#runAnew(attempt);
    this.#unfinished.delete(attempt);
    const isShared = [...this.#unfinished].some((other) => other.task === attempt.task && repoOf(other) === name);
    if (!isShared) await this.#remove(name, runs);
    return ended;
  }
}
