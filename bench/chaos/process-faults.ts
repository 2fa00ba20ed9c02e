import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../cluster/cluster.ts';
import type { Member } from '../cluster/member.ts';
import { SeededRandom } from './random.ts';

/** Most freezes exceed the 10 s and 12 s after which an activity and a delivery are given to another process. */
const FROZEN_MS = [9000, 20_000] as const;

const FETCH_WAIT_MS = 5000;

type ProcessFault = 'kill' | 'freeze' | 'drain';

export interface Outage {
  member: string;
  fault: ProcessFault;
  began: number;
  ended: number;
}

/** Waits a while for the worker to run `git fetch`, which a kill at a random moment would seldom interrupt. */
async function untilFetching(worker: Member): Promise<void> {
  const isFetching = async (): Promise<boolean> =>
    (await worker.processes()).some(({ command }) => command.startsWith('git fetch'));
  for (const until = Date.now() + FETCH_WAIT_MS; Date.now() < until && !(await isFetching()); ) await sleep(10);
}

/** Kills, freezes and redeploys the cluster's members. Each comes back with its disk, as under a supervisor. */
export class ProcessFaults {
  readonly outages: Outage[] = [];
  readonly #cluster: Cluster;
  readonly #random: SeededRandom;
  readonly #down = new Map<Member, Promise<void>>();

  constructor(cluster: Cluster, seed: number) {
    this.#cluster = cluster;
    // The name is part of the seed, so renaming it changes the faults that a given seed produces.
    this.#random = new SeededRandom(seed, 'storm');
  }

  /** Shuffles every pair of member and fault. Drawing without replacement makes a long run cover them all. */
  #schedule(): [Member, ProcessFault][] {
    const { workers, servers, postgres, valkey, temporal } = this.#cluster;
    const each = (members: Member[], faults: ProcessFault[]): [Member, ProcessFault][] =>
      members.flatMap((member) => faults.map((fault): [Member, ProcessFault] => [member, fault]));
    return this.#random.shuffled([
      ...each(workers, ['kill', 'freeze', 'freeze', 'drain']),
      ...each([...servers, postgres, valkey, temporal], ['kill', 'freeze']),
    ]);
  }

  async #inject(member: Member, fault: ProcessFault, frozenMs: number): Promise<void> {
    const note = (what: string): void =>
      appendFileSync(this.#cluster.logFile, `fault ${Date.now()} ${member.name} ${what}\n`);
    if (fault === 'kill' && this.#cluster.workers.includes(member)) await untilFetching(member);
    const began = Date.now();
    note(fault);
    await member[fault]();
    if (fault === 'freeze') {
      await sleep(frozenMs);
      member.thaw();
    }
    // A worker's outage ends before its restart, since the new process may take work before it reports being ready.
    const goneAt = Date.now();
    if (fault !== 'freeze') await member.start();
    const ended = this.#cluster.workers.includes(member) ? goneAt : Date.now();
    this.outages.push({ member: member.name, fault, began, ended });
    note('is back');
  }

  /** Injects a fault about every `pauseMs` until `isOver`, and resolves once all members are back. */
  async injectUntil(pauseMs: number, isOver: (injected: number) => boolean): Promise<void> {
    let schedule = this.#schedule();
    for (let injected = 0; !isOver(injected); injected++) {
      if (!schedule.length) schedule = this.#schedule();
      const [member, fault] = schedule.pop() as [Member, ProcessFault];
      const frozenMs = this.#random.between(...FROZEN_MS);
      const pause = sleep(this.#random.between(0.5, 1.5) * pauseMs);
      // At most two members are down at a time, or no work would be in progress when a fault is injected.
      while (this.#down.has(member) || this.#down.size >= 2) await Promise.race(this.#down.values());
      if (isOver(injected)) break;
      this.#down.set(
        member,
        this.#inject(member, fault, frozenMs).finally(() => this.#down.delete(member)),
      );
      await pause;
    }
    await Promise.all(this.#down.values());
  }
}
