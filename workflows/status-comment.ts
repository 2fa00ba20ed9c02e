import { CancellationScope, condition } from '@temporalio/workflow';
import { shortRetryActivities } from './activities.ts';
import { bestEffort } from './failures.ts';

const PAUSE = '10s';

/** Updates the status comment in the background, one edit at a time. */
export class StatusComment {
  readonly #runId: string;
  readonly #loop: Promise<void>;
  #wanted = 0;
  #written = 0;
  #isUrgent = false;
  #isOver = false;

  constructor(runId: string) {
    this.#runId = runId;
    this.#loop = CancellationScope.nonCancellable(() => this.#keepUp());
  }

  async #keepUp(): Promise<void> {
    for (;;) {
      await condition(() => this.#wanted > this.#written || this.#isOver);
      if (this.#isOver) return;
      const wanted = this.#wanted;
      this.#isUrgent = false;
      await bestEffort('update the status comment', () => shortRetryActivities.updateStatus({ runId: this.#runId }));
      this.#written = wanted;
      await condition(() => this.#isUrgent || this.#isOver, PAUSE);
    }
  }

  /** Marks the comment as out of date. The change can wait for the next edit. */
  touch(): void {
    this.#wanted++;
  }

  /** Resolves once the comment exists, or could not be made, so that other comments come below it. */
  posted(): Promise<void> {
    return condition(() => this.#written > 0);
  }

  async flush(): Promise<void> {
    this.#wanted++;
    const wanted = this.#wanted;
    this.#isUrgent = true;
    await condition(() => this.#written >= wanted);
  }

  /** Stops the updates. Resolves once no edit is in flight, so that none can overwrite the final status. */
  stop(): Promise<void> {
    this.#isOver = true;
    return this.#loop;
  }
}
