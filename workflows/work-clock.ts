import { CancellationScope, condition, patched } from '@temporalio/workflow';
import { localActivities } from './activities.ts';

/** The time limit that applies until the repository's own has been read. */
const FIRST_LIMIT_MS = 8 * 3_600_000;

/** The longest pause between checks of the clock during an outage. Checking more often would bloat the history. */
const MOST_OVERTIME_MS = 5 * 60_000;

/**
 * Counts a run's working time, and stops the work when it is used up. Time spent waiting for a person, in an outage or
 * without a worker does not count.
 */
export class WorkClock {
  limitMs = FIRST_LIMIT_MS;
  hasRunOut = false;
  readonly #runId: string;
  readonly #spans: { from: number; to: number }[] = [];
  #outageMs = 0;
  #isPaused = false;
  #isOver = false;

  constructor(runId: string) {
    this.#runId = runId;
  }

  async time(work: () => Promise<void>): Promise<void> {
    const scope = new CancellationScope();
    const watching = CancellationScope.nonCancellable(() => this.#watch(scope));
    try {
      await scope.run(work);
    } finally {
      this.#isOver = true;
      await watching;
    }
  }

  async paused<Result>(wait: () => Promise<Result>): Promise<Result> {
    this.#isPaused = true;
    try {
      return await wait();
    } finally {
      this.#isPaused = false;
    }
  }

  get #leftMs(): number {
    return this.#spans.reduce((left, { from, to }) => left - (to - from), this.limitMs + this.#outageMs);
  }

  /** Outages are looked up only when the time would otherwise be up, so that they add nothing to most histories. */
  async #hasTimeLeft(): Promise<boolean> {
    if (!patched('outages-are-not-working-time')) return false;
    this.#outageMs = await localActivities.outageTime({ runId: this.#runId, spans: this.#spans });
    return this.#leftMs > 0;
  }

  async #watch(scope: CancellationScope): Promise<void> {
    for (let leastMs = 1; !this.#isOver; ) {
      const from = Date.now();
      const limit = this.limitMs;
      const hasChanged = (): boolean => this.#isPaused || this.#isOver || this.limitMs !== limit;
      const isInTime = await condition(hasChanged, Math.max(leastMs, this.#leftMs));
      this.#spans.push({ from, to: Date.now() });
      this.hasRunOut = !isInTime && !(await this.#hasTimeLeft());
      if (this.hasRunOut) return scope.cancel();
      if (!isInTime) leastMs = Math.min(2 * leastMs + 1000, MOST_OVERTIME_MS);
      await condition(() => !this.#isPaused || this.#isOver);
    }
  }
}
