import type { EmitterWebhookEvent } from '@octokit/webhooks';
import { LRUCache } from 'lru-cache';
import { attemptsSince, type DeliveryAttempt, payloadOf } from '../github/deliveries.ts';
import { storeDeliveries, storedAmong } from '../store/inbox.ts';
import type { DispatchDependencies } from './dispatch/actions.ts';
import { deliveriesOf } from './triggers/index.ts';

/**
 * Recovers webhooks lost by a proxy. smee.io answers 200 even when Pullhand is not listening, so GitHub lists every
 * delivery as a success. Missing ones are found by id and read from GitHub's API, since a redelivery could be lost or
 * have its signature broken again.
 */
export class ProxiedDeliveries {
  /** The ids of received webhooks, most of which leave no inbox row. After a restart, recent ones are fetched again. */
  readonly #received = new LRUCache<string, true>({ max: 100_000 });

  received(guid: string): void {
    this.#received.set(guid, true);
  }

  /** Stores what was missed since `sinceMs`, oldest first, and returns how much that was. */
  async fetchMissed({ db, github }: Pick<DispatchDependencies, 'db' | 'github'>, sinceMs: number): Promise<number> {
    const unknown: DeliveryAttempt[] = [];
    for await (const attempt of attemptsSince(github, sinceMs))
      if (!this.#received.has(attempt.guid)) unknown.push(attempt);
    const guids = unknown.map(({ guid }) => guid);
    for (const guid of await storedAmong(db, guids)) this.received(guid);

    let count = 0;
    for (const { id, guid, event } of unknown.reverse()) {
      if (this.#received.has(guid)) continue;
      const payload = await payloadOf(github, id);
      const deliveries = payload ? deliveriesOf({ id: guid, name: event, payload } as EmitterWebhookEvent) : [];
      if (deliveries.length) {
        await storeDeliveries(db, deliveries);
        count++;
      }
      this.received(guid);
    }
    return count;
  }
}
