import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../cluster/cluster.ts';
import type { Member } from '../cluster/member.ts';
import { Dice } from './dice.ts';

/** Mostly past the 10 s and 12 s after which an activity and a delivery are given to another process. */
const FROZEN_MS = [9000, 20_000] as const;

type Blow = 'kill' | 'freeze' | 'drain';

export interface Outage {
  member: string;
  blow: Blow;
  began: number;
  ended: number;
}

/** Kills, freezes and redeploys the cluster's members. Each comes back, as under a supervisor. */
export class Storm {
  readonly outages: Outage[] = [];
  readonly #cluster: Cluster;
  readonly #dice: Dice;
  readonly #struck = new Map<Member, Promise<void>>();

  constructor(cluster: Cluster, seed: number) {
    this.#cluster = cluster;
    this.#dice = new Dice(seed, 'storm');
  }

  /** Dealt without replacement, so that a long run has every blow on every member. */
  #deck(): [Member, Blow][] {
    const { workers, servers, postgres, valkey, temporal } = this.#cluster;
    const each = (members: Member[], blows: Blow[]): [Member, Blow][] =>
      members.flatMap((member) => blows.map((blow): [Member, Blow] => [member, blow]));
    return this.#dice.shuffled([
      ...each(workers, ['kill', 'freeze', 'freeze', 'drain']),
      ...each([...servers, postgres, valkey, temporal], ['kill', 'freeze']),
    ]);
  }

  async #strike(member: Member, blow: Blow, frozenMs: number): Promise<void> {
    const note = (what: string): void =>
      appendFileSync(this.#cluster.logFile, `storm ${Date.now()} ${member.name} ${what}\n`);
    const began = Date.now();
    note(blow);
    await member[blow]();
    if (blow === 'freeze') {
      await sleep(frozenMs);
      member.thaw();
    }
    // A worker's next life is not out, though it may take work before it says that it is ready.
    const goneAt = Date.now();
    if (blow !== 'freeze') await member.start();
    const ended = this.#cluster.workers.includes(member) ? goneAt : Date.now();
    this.outages.push({ member: member.name, blow, began, ended });
    note('is back');
  }

  /** Strikes about every `pauseMs` until `isOver`, and resolves once all members are back. */
  async rage(pauseMs: number, isOver: (dealt: number) => boolean): Promise<void> {
    for (let [deck, dealt] = [this.#deck(), 0]; !isOver(dealt); dealt++) {
      if (!deck.length) deck = this.#deck();
      const [member, blow] = deck.pop() as [Member, Blow];
      const frozenMs = this.#dice.between(...FROZEN_MS);
      const pause = sleep(this.#dice.between(0.5, 1.5) * pauseMs);
      // Two at a time, or nothing would be at work when a blow falls.
      while (this.#struck.has(member) || this.#struck.size >= 2) await Promise.race(this.#struck.values());
      if (isOver(dealt)) break;
      this.#struck.set(
        member,
        this.#strike(member, blow, frozenMs).finally(() => this.#struck.delete(member)),
      );
      await pause;
    }
    await Promise.all(this.#struck.values());
  }
}
