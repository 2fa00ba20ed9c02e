import { messageOf, PullhandError } from '../domain/common/errors.ts';
import type { StoredDelivery } from '../domain/thread/triggers.ts';
import {
  awaitRun,
  awaitTurn,
  CLAIM_SECONDS,
  claimDeliveries,
  dropMessagesBefore,
  finishDelivery,
  postponeDelivery,
  renewClaims,
} from '../store/inbox.ts';
import { ownershipCheckOf, withOwnershipCheck } from '../system/ownership.ts';
import { DeliveryAwaitsRun, DeliveryNotReady, type DispatchDependencies } from './dispatch/actions.ts';
import { dispatch } from './dispatch/index.ts';
import { stopsActiveRun } from './dispatch/overtaking.ts';

const MAX_AT_ONCE = 16;
const SWEEP_MS = 500;
const MAX_DELAY_MS = 30_000;
/** When to give up on a delivery, since it blocks its thread for as long as it is retried. */
const GIVE_UP_AFTER_DAYS = { waiting: 60, failing: 3 };

/**
 * Dispatches the inbox's deliveries: at once when woken, and by a sweep for what other servers or failed dispatches
 * have left.
 */
export class Dispatcher {
  readonly #deps: DispatchDependencies;
  readonly #onDispatched: (seconds: number) => void;
  readonly #working = new Map<StoredDelivery, Promise<void>>();
  readonly #timers: NodeJS.Timeout[];
  #claiming: Promise<void> | undefined;
  #isWanted = false;
  #isStopped = false;

  /** `onDispatched` is told the seconds that a delivery took. */
  constructor(deps: DispatchDependencies, onDispatched: (seconds: number) => void) {
    this.#deps = deps;
    this.#onDispatched = onDispatched;
    this.#timers = [
      setInterval(() => this.wake(), SWEEP_MS),
      setInterval(() => this.#renew(), (CLAIM_SECONDS * 1000) / 3),
    ];
  }

  wake(): void {
    this.#isWanted = true;
    if (this.#claiming || this.#isStopped || this.#working.size >= MAX_AT_ONCE) return;
    this.#isWanted = false;
    this.#claiming = this.#claim()
      .catch((error: unknown) => this.#deps.log.warn({ err: error }, 'The inbox could not be read'))
      .finally(() => {
        this.#claiming = undefined;
        if (this.#isWanted) this.wake();
      });
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#claiming;
    await Promise.all(this.#working.values());
    for (const timer of this.#timers) clearInterval(timer);
  }

  async #claim(): Promise<void> {
    const claimedAt = Date.now();
    for (const delivery of await claimDeliveries(this.#deps.db, MAX_AT_ONCE - this.#working.size)) {
      const work = this.#handle(delivery, claimedAt)
        // If the inbox cannot be updated, the claim expires and the delivery is dispatched again.
        .catch((error: unknown) =>
          this.#deps.log.warn({ err: error, deliveryId: delivery.deliveryId }, 'The inbox could not be written'),
        )
        .finally(() => {
          this.#working.delete(delivery);
          this.wake();
        });
      this.#working.set(delivery, work);
    }
  }

  #renew(): void {
    if (this.#working.size)
      renewClaims(this.#deps.db, [...this.#working.keys()]).catch((error: unknown) =>
        this.#deps.log.warn({ err: error }, 'Claims could not be renewed'),
      );
  }

  async #handle(delivery: StoredDelivery, claimedAt: number): Promise<void> {
    const { deliveryId, attempts } = delivery;
    const { db } = this.#deps;
    const log = this.#deps.log.child({ deliveryId });
    const began = performance.now();
    const ownershipCheck = ownershipCheckOf(claimedAt, async () => {
      const renewed = await renewClaims(db, [delivery]);
      if (!renewed) throw new DeliveryNotReady('it has been claimed again');
    });
    try {
      if (delivery.isOutOfTurn) {
        if (!(await stopsActiveRun(this.#deps, delivery))) return await awaitTurn(db, delivery);
        await dropMessagesBefore(db, delivery);
      }
      await withOwnershipCheck(ownershipCheck, () => dispatch({ ...this.#deps, log }, delivery));
      this.#onDispatched((performance.now() - began) / 1000);
    } catch (error) {
      if (error instanceof DeliveryAwaitsRun) return awaitRun(db, delivery, error.run);
      const known = error instanceof PullhandError ? error : undefined;
      if (known && !known.retryable) {
        log.error({ err: error }, 'A delivery cannot be dispatched');
        return finishDelivery(db, delivery, messageOf(error));
      }
      const isWaiting = error instanceof DeliveryNotReady;
      if (!isWaiting) log.warn({ err: error, attempts }, 'A delivery will be dispatched again');
      const delay = known?.retryAfterMs ?? Math.min(MAX_DELAY_MS, isWaiting ? 100 * attempts : 1000 * 2 ** attempts);
      const isKept = await postponeDelivery(
        db,
        delivery,
        delay,
        messageOf(error),
        GIVE_UP_AFTER_DAYS[isWaiting ? 'waiting' : 'failing'],
      );
      if (!isKept) log.error({ err: error }, 'A delivery failed after all retries');
      return;
    }
    await finishDelivery(db, delivery);
  }
}
