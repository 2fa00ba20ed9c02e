import { missedDeliveries, redeliver } from '../github/deliveries.ts';
import { lastLookAt, noteLook } from '../store/delivery-look.ts';
import type { DispatchDependencies } from './dispatch/actions.ts';

type Means = Pick<DispatchDependencies, 'db' | 'github' | 'log'>;

const PAUSE_MS = { least: 10_000, most: 5 * 60_000 };
const KEPT_BY_GITHUB_MS = 3 * 86_400_000;
/** GitHub can be some minutes late in listing a delivery. */
const OVERLAP_MS = 15 * 60_000;

/** GitHub never sends a failed webhook again by itself. Gives the number that it was asked for. */
export async function askForMissedDeliveries({ db, github, log }: Means): Promise<number> {
  const began = Date.now();
  const ids = await missedDeliveries(github, Math.max((await lastLookAt(db)) - OVERLAP_MS, began - KEPT_BY_GITHUB_MS));
  for (const id of ids) await redeliver(github, id);
  if (ids.length) log.info({ count: ids.length }, 'Asked GitHub for deliveries that never arrived');
  // One that fails again is listed again, with the time of that attempt.
  await noteLook(db, began);
  return ids.length;
}

/**
 * Looks for missed deliveries from a server, since only one that is up can take them: at once, then every five minutes
 * unless another server has, and sooner while there is reason to think that some are missing.
 */
export class Redelivery {
  readonly #means: Means;
  #timer: NodeJS.Timeout | undefined;
  #isLooking = false;
  #isSuspicious = true;
  #pauseMs = PAUSE_MS.least;
  #dueAt = 0;

  constructor(means: Means) {
    this.#means = means;
  }

  start(): void {
    this.#timer = setInterval(() => this.#tick(), PAUSE_MS.least / 2);
    void this.#tick();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  /** This server has had to turn a delivery away. */
  suspect(): void {
    this.#isSuspicious = true;
  }

  /** True if all is well. */
  async #look(isNeeded: boolean): Promise<boolean> {
    try {
      if (!isNeeded && Date.now() - (await lastLookAt(this.#means.db)) < PAUSE_MS.most) return true;
      return (await askForMissedDeliveries(this.#means)) === 0;
    } catch (error) {
      this.#means.log.warn({ err: error }, 'Missed deliveries could not be looked for');
      return false;
    }
  }

  async #tick(): Promise<void> {
    if (this.#isLooking || Date.now() < this.#dueAt) return;
    const isNeeded = this.#isSuspicious;
    [this.#isLooking, this.#isSuspicious] = [true, false];
    if (!(await this.#look(isNeeded))) this.#isSuspicious = true;
    // With nothing amiss, a tick costs one query, until the last look by any server is five minutes old.
    this.#dueAt = this.#isSuspicious ? Date.now() + this.#pauseMs : 0;
    this.#pauseMs = this.#isSuspicious ? Math.min(this.#pauseMs * 2, PAUSE_MS.most) : PAUSE_MS.least;
    this.#isLooking = false;
  }
}
