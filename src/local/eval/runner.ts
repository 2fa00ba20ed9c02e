import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { followEvents, type PullhandClient, type RunDetail, type RunEvent, unwrap } from '../../client/index.ts';
import { listRuns } from '../../store/run-list.ts';
import { activeRunIds, getRun } from '../../store/runs.ts';
import { removeFolder } from '../../system/folders.ts';
import { copyShallowRoots } from '../../workspace/mirror.ts';
import { throwAway } from '../../workspace/trash.ts';
import type { LocalStack } from '../stack.ts';
import { isSettled } from './results.ts';
import type { LocatedTask } from './sources.ts';

interface Ended {
  run: RunDetail;
  events: RunEvent[];
}

/** Whether a resumed run's outcome is valid. Its clock runs while the evaluation is stopped, so a timeout is not. */
const countsAfterBreak = (run: RunDetail): boolean =>
  isSettled(run) && run.status !== 'cancelled' && run.error_code !== 'TimeLimitExceeded';

/** Runs tasks, and resumes the runs that an interrupted evaluation left on the same stack. */
export class TaskRunner {
  readonly #stack: LocalStack;
  readonly #client: PullhandClient;
  readonly #model: string;

  constructor(stack: LocalStack, client: PullhandClient, model: string) {
    this.#stack = stack;
    this.#client = client;
    this.#model = model;
  }

  /** The name by which a later start finds the task's run, unless the task or the model has changed. */
  #repoOf({ instance_id, commit, problem_statement }: LocatedTask): string {
    const identity = JSON.stringify([instance_id, commit, problem_statement, this.#model]);
    return `eval/task-${createHash('sha256').update(identity).digest('hex').slice(0, 16)}`;
  }

  /**
   * Cancels leftover runs that are no longer wanted or cannot resume. Only a run that has called the model is sure to
   * have a mirror; any other would need the previous start's local GitHub.
   */
  async cancelLeftovers(tasks: LocatedTask[]): Promise<void> {
    const { db } = this.#stack;
    const wanted = new Set(tasks.map((task) => this.#repoOf(task)));
    for (const id of await activeRunIds(db)) {
      const { repo, turns } = await getRun(db, id);
      if (!turns || !wanted.has(repo.fullName))
        await this.#client.POST('/v1/runs/{id}/cancel', { params: { path: { id } } });
    }
  }

  async #follow(id: string): Promise<Ended> {
    const events: RunEvent[] = [];
    for await (const event of followEvents(this.#client, id)) events.push(event);
    const { repo } = await getRun(this.#stack.db, id);
    await throwAway(this.#stack.dataDir, join(this.#stack.dataDir, 'mirrors', `${repo.id}.git`));
    const run = await unwrap(this.#client.GET('/v1/runs/{id}', { params: { path: { id } } }));
    return { run, events };
  }

  /** Each task gets a repository of its own that ends at its commit, so that no agent can look up a later fix. */
  async #runAnew(task: LocatedTask): Promise<Ended> {
    const { github } = this.#stack;
    const repo = await github.createRepo(this.#repoOf(task), 'main');
    await writeFile(join(repo.folder, 'objects/info/alternates'), `${task.objects}\n`);
    await copyShallowRoots(task.objects, repo.folder);
    await repo.git(['update-ref', 'refs/heads/main', task.commit]);
    const body = { repo: repo.fullName, task: task.problem_statement, mode: 'rl' } as const;
    const ended = await this.#follow((await unwrap(this.#client.POST('/v1/runs', { body }))).id);
    github.hub.repos.splice(github.hub.repos.indexOf(repo), 1);
    await removeFolder(repo.folder);
    return ended;
  }

  async run(task: LocatedTask): Promise<Ended> {
    const [earlier] = await listRuns(this.#stack.db, { repo: this.#repoOf(task), limit: 1 });
    const resumed = earlier && (await this.#follow(earlier.id));
    return resumed && countsAfterBreak(resumed.run) ? resumed : this.#runAnew(task);
  }
}
