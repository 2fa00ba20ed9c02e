import { CancellationScope, condition } from '@temporalio/workflow';

/** The time limit that applies until the repository's own has been read. */
const FIRST_LIMIT_MS = 8 * 3_600_000;

/** Counts a run's working time, and stops the work when it is used up. Waiting for a person is not counted. */
export class WorkClock {
  limitMs = FIRST_LIMIT_MS;
  hasRunOut = false;
  #workedMs = 0;
  #isPaused = false;
  #isOver = false;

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

  async #watch(scope: CancellationScope): Promise<void> {
    while (!this.#isOver) {
      const since = Date.now();
      const limit = this.limitMs;
      const hasChanged = (): boolean => this.#isPaused || this.#isOver || this.limitMs !== limit;
      this.hasRunOut = !(await condition(hasChanged, Math.max(1, limit - this.#workedMs)));
      if (this.hasRunOut) return scope.cancel();
      this.#workedMs += Date.now() - since;
      await condition(() => !this.#isPaused || this.#isOver);
    }
  }
}
