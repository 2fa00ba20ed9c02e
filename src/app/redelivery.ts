import { missedDeliveries, redeliver } from '../github/deliveries.ts';
import { lastRedeliveryCheckAt, recordRedeliveryCheck } from '../store/redelivery.ts';
import type { DispatchDependencies } from './dispatch/actions.ts';
import type { ProxiedDeliveries } from './proxied-deliveries.ts';

type RedeliveryDependencies = Pick<DispatchDependencies, 'db' | 'github' | 'log'> & {
  /** Set if webhooks come through `WEBHOOK_PROXY_URL`. */
  proxied?: ProxiedDeliveries;
};

const PAUSE_MS = { least: 10_000, most: 5 * 60_000 };
/** Check more often behind a proxy, which silently loses deliveries whenever its connection drops. */
const PROXIED_PAUSE_MS = 60_000;
const KEPT_BY_GITHUB_MS = 3 * 86_400_000;
/** GitHub can be some minutes late in listing a delivery. */
const OVERLAP_MS = 15 * 60_000;

async function askToSendAgain({ github }: RedeliveryDependencies, sinceMs: number): Promise<number> {
  const ids = await missedDeliveries(github, sinceMs);
  for (const id of ids) await redeliver(github, id);
  return ids.length;
}

/** Recovers missed webhooks, which GitHub never resends by itself. Returns their number. */
export async function askForMissedDeliveries(deps: RedeliveryDependencies): Promise<number> {
  const { db, log, proxied } = deps;
  const began = Date.now();
  // Behind a proxy, deliveries handled with an earlier database look missed too, so the first check starts from now.
  const lastCheckAt = (await lastRedeliveryCheckAt(db)) || (proxied ? began : 0);
  const sinceMs = Math.max(lastCheckAt - OVERLAP_MS, began - KEPT_BY_GITHUB_MS);
  const count = await (proxied ? proxied.fetchMissed(deps, sinceMs) : askToSendAgain(deps, sinceMs));
  if (count) log.info({ count }, 'Asked GitHub for deliveries that never arrived');
  // A redelivery that fails is listed again under its own time, so the next check finds it.
  await recordRedeliveryCheck(db, began);
  return count;
}

/**
 * Checks for missed deliveries: at start, every five minutes unless another server has, and sooner while some may be
 * missing. It runs in the server, since only a running server can receive the redeliveries.
 */
export class Redelivery {
  readonly #deps: RedeliveryDependencies;
  #timer: NodeJS.Timeout | undefined;
  #isChecking = false;
  #mayHaveMissed = true;
  #pauseMs = PAUSE_MS.least;
  #dueAt = 0;

  constructor(deps: RedeliveryDependencies) {
    this.#deps = deps;
  }

  start(): void {
    this.#timer = setInterval(() => this.#tick(), PAUSE_MS.least / 2);
    void this.#tick();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  /** Makes the next check come soon. Called when this server could not take a delivery. */
  checkSoon(): void {
    this.#mayHaveMissed = true;
  }

  /** Returns true if no delivery was missed, or no check was due. */
  async #check(isNeeded: boolean): Promise<boolean> {
    const pauseMs = this.#deps.proxied ? PROXIED_PAUSE_MS : PAUSE_MS.most;
    try {
      if (!isNeeded && Date.now() - (await lastRedeliveryCheckAt(this.#deps.db)) < pauseMs) return true;
      return (await askForMissedDeliveries(this.#deps)) === 0;
    } catch (error) {
      this.#deps.log.warn({ err: error }, 'Could not check for missed deliveries');
      return false;
    }
  }

  async #tick(): Promise<void> {
    if (this.#isChecking || Date.now() < this.#dueAt) return;
    const isNeeded = this.#mayHaveMissed;
    this.#isChecking = true;
    this.#mayHaveMissed = false;
    const isComplete = await this.#check(isNeeded);
    if (!isComplete) this.#mayHaveMissed = true;
    // While nothing is missing, a tick costs one query, until the last check by any server is five minutes old.
    this.#dueAt = this.#mayHaveMissed ? Date.now() + this.#pauseMs : 0;
    this.#pauseMs = this.#mayHaveMissed ? Math.min(this.#pauseMs * 2, PAUSE_MS.most) : PAUSE_MS.least;
    this.#isChecking = false;
  }
}
