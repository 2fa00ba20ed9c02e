import { setTimeout as sleep } from 'node:timers/promises';
import type { Issue, LocalRepository } from '../../src/local/github/repository.ts';
import { createSample } from '../sample.ts';
import { type Cluster, SLUG } from './cluster.ts';

const THREADS_PER_REPO = 50;
const PERSON = 'maintainer';

export const NO_ADMISSION_LIMITS = Object.fromEntries(
  ['MAX_RUNS', 'MAX_RUNS_PER_REPO', 'MAX_RUNS_PER_USER', 'RUNS_PER_USER_HOUR'].map((name) => [
    `PULLHAND_${name}`,
    '1000000',
  ]),
);

export interface Thread {
  repo: LocalRepository;
  issue: Issue;
}

/** Sends many requests to a cluster. */
export class LoadGenerator {
  readonly #cluster: Cluster;
  #repo: LocalRepository | undefined;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  say({ repo, issue }: Thread, text: string): Promise<unknown> {
    return this.#cluster.github.hub.comment(repo, issue, PERSON, text);
  }

  async request(task: string): Promise<Thread> {
    const { github } = this.#cluster;
    if (!this.#repo || this.#repo.issues.length >= THREADS_PER_REPO)
      this.#repo = await createSample(github, `owner/sample${github.hub.repos.length}`, 'check: test -e log.txt\n');
    this.#repo.writers.add(PERSON);
    return { repo: this.#repo, issue: await github.hub.openIssue(this.#repo, PERSON, 'A request', `@${SLUG} ${task}`) };
  }

  async countRuns(...statuses: string[]): Promise<number> {
    const query = 'SELECT count(*) FROM runs WHERE status = ANY ($1)';
    return (await this.#cluster.db.rows<{ count: number }>(query, [statuses]))[0]?.count ?? 0;
  }

  /** Makes `count` requests, with at most `atOnce` in flight. `reached` counts those that are no longer in flight. */
  async feed(task: string, count: number, atOnce: number, reached: () => Promise<number>): Promise<Thread[]> {
    const threads: Thread[] = [];
    const before = await reached();
    let done = 0;
    let since = Date.now();
    while (done < count) {
      while (threads.length < Math.min(count, done + atOnce)) threads.push(await this.request(task));
      const now = (await reached()) - before;
      if (now > done) {
        done = now;
        since = Date.now();
      }
      if (Date.now() - since > 120_000)
        throw new Error(`Only ${done} of ${count} runs of "${task}" reached the expected state`);
      await sleep(100);
    }
    return threads;
  }
}
