import { statSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { WaitingSandbox } from './waiting.ts';

/** A spare is dropped after this pause. When commands are further apart, a sandbox's start-up time hardly matters. */
const PAUSE_MS = 500;
const MAX_SPARES = 8;
/** `setup`, a check and an `edit` each run a few commands in a row, and a spare after their last would be wasted. */
const LEAST_STREAK = 3;

interface Streak {
  commands: number;
  spare?: WaitingSandbox;
  timer?: NodeJS.Timeout;
}

/**
 * Starts the next command's sandbox in advance when commands follow each other closely, since mounting takes longer
 * than most commands do. Each sandbox still runs one command, and ends with it.
 */
export class Spares {
  readonly #streaks = new Map<string, Streak>();
  readonly #networkIds = new WeakMap<object, number>();
  #lastNetworkId = 0;

  /** Returns a key for a sandbox's mounts and network. Replacing a folder changes the key, even at the same path. */
  placeOf(folders: string[], network: object | undefined): string {
    if (network && !this.#networkIds.has(network)) this.#networkIds.set(network, ++this.#lastNetworkId);
    const identities = folders.map((folder) => {
      const entry = statSync(folder, { throwIfNoEntry: false });
      return [folder, entry?.ino, entry?.birthtimeMs];
    });
    return JSON.stringify([identities, network && this.#networkIds.get(network)]);
  }

  take(place: string): WaitingSandbox | undefined {
    const streak = this.#streaks.get(place);
    const spare = streak?.spare;
    if (streak) streak.spare = undefined;
    return spare?.hasEnded ? undefined : spare;
  }

  /** Waits for a command that runs in `place`, and meanwhile starts a spare if another is likely to follow. */
  async during<Result>(place: string, running: Promise<Result>, start: () => Promise<WaitingSandbox>): Promise<Result> {
    const streak = this.#streaks.get(place) ?? { commands: 0 };
    this.#streaks.set(place, streak);
    streak.commands++;
    this.#endAfterPause(place, streak);
    const hasRoom = (): boolean => [...this.#streaks.values()].filter(({ spare }) => spare).length < MAX_SPARES;
    const isWanted = streak.commands >= LEAST_STREAK && !streak.spare && hasRoom();
    // A spare's failure to start is ignored. If the cause persists, the next command reports it.
    const started =
      isWanted &&
      // Programs are launched one at a time, so wait until the running command has been sent.
      nextTurn()
        .then(start)
        .then(
          (spare) => this.#keep(place, spare),
          () => {},
        );
    try {
      return await running;
    } finally {
      await started;
      if (this.#streaks.get(place) === streak) this.#endAfterPause(place, streak);
    }
  }

  #keep(place: string, spare: WaitingSandbox): void {
    const streak = this.#streaks.get(place);
    if (streak && !streak.spare) streak.spare = spare;
    else spare.dismiss();
  }

  #endAfterPause(place: string, streak: Streak): void {
    clearTimeout(streak.timer);
    streak.timer = setTimeout(() => {
      this.#streaks.delete(place);
      streak.spare?.dismiss();
    }, PAUSE_MS).unref();
  }
}
