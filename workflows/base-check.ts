import { CancellationScope, condition } from '@temporalio/workflow';
import type { RecipeProgress } from '../activities/types.ts';
import { activities } from './activities.ts';

/** The check on the base, which runs beside the agents. */
export class BaseCheck {
  readonly #runId: string;
  readonly #scope = new CancellationScope();
  readonly #ended: Promise<unknown>;
  #progress: RecipeProgress | undefined;

  constructor(runId: string, onWarning: () => void) {
    this.#runId = runId;
    const check = async (): Promise<void> => {
      this.#progress = await activities.checkBase({ runId });
      if (this.#progress.next === 'warn') onWarning();
    };
    // A failure is ignored here, because `result()` runs the check again and throws it then.
    this.#ended = Promise.allSettled([this.#scope.run(check)]);
  }

  get isRunning(): boolean {
    return this.#progress === undefined;
  }

  /** Resolves with false if the check has no result within `duration`. */
  endsWithin(duration: '5s'): Promise<boolean> {
    return condition(() => this.#progress !== undefined, duration);
  }

  async result(): Promise<RecipeProgress> {
    await this.#ended;
    return this.#progress ?? activities.checkBase({ runId: this.#runId });
  }

  async stop(): Promise<void> {
    this.#scope.cancel();
    await this.#ended;
  }
}
