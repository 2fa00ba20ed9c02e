import { LRUCache } from 'lru-cache';
import { RateLimited } from './errors.ts';

/** Shares pauses between processes. Neither method may throw: on failure, a process relies on its own pauses. */
export interface SharedPauses {
  remainingMs(key: string): Promise<number>;
  extend(key: string, ms: number): Promise<void>;
}

const MAX_DOUBLED_MS = 15 * 60_000;
/** Jitter, as a share of the pause, so that waiting requests do not all hit the limit again together. */
const SPREAD = 0.1;

/** Pauses all requests under a rate limit once one has hit it, since GitHub may ban an App that keeps sending. */
export class Pauses {
  shared: SharedPauses | undefined;
  readonly #own = new LRUCache<string, { until: number; ms: number }>({ max: 5000 });

  /** Sends the request unless `key` is paused, and pauses it if the answer is a rate limit. */
  async send<Result>(key: string, request: () => Promise<Result>): Promise<Result> {
    const sharedMs = (await this.shared?.remainingMs(key)) ?? 0;
    const remainingMs = Math.max(sharedMs, (this.#own.get(key)?.until ?? 0) - Date.now());
    if (remainingMs > 0) throw new RateLimited(429, Math.ceil(remainingMs * (1 + Math.random() * SPREAD)));
    try {
      return await request();
    } catch (error) {
      if (!(error instanceof RateLimited)) throw error;
      const ms = this.#pause(key, error);
      await this.shared?.extend(key, ms);
      throw new RateLimited(error.status, ms, error.output);
    }
  }

  /**
   * Records a pause and returns its length. It doubles if a limit with no stated time is hit again soon after the last
   * pause.
   */
  #pause(key: string, { retryAfterMs = 0, isTimed }: RateLimited): number {
    const now = Date.now();
    const last = this.#own.get(key) ?? { until: 0, ms: 0 };
    const isRepeated = !isTimed && now >= last.until && now < last.until + last.ms;
    const ms = Math.ceil(Math.max(retryAfterMs, isRepeated ? Math.min(last.ms * 2, MAX_DOUBLED_MS) : 0));
    if (now + ms > last.until) this.#own.set(key, { until: now + ms, ms });
    return ms;
  }
}
