import { AsyncLocalStorage } from 'node:async_hooks';

/** Rejects if the work has meanwhile been given to another attempt. */
export type Fence = () => Promise<void>;

const current = new AsyncLocalStorage<Fence>();

export const withFence = <Result>(fence: Fence, work: () => Promise<Result>): Promise<Result> =>
  current.run(fence, work);

/**
 * Call just before doing what a superseded attempt must not. A process that froze, or was cut off, goes on where it
 * stood, and learns only later that its work has been done elsewhere.
 */
export async function passFence(): Promise<void> {
  await current.getStore()?.();
}

/** Under half of the shortest time after which silent work is given to another. */
const TRUSTED_MS = 5000;

/** A fence that calls `confirm` unless the work was known to be this attempt's a moment ago, at first at `knownAt`. */
export function fenceOf(knownAt: number, confirm: () => Promise<void>): Fence {
  let confirmedAt = knownAt;
  return async () => {
    // Again, if the process stood still while it asked.
    while (Date.now() - confirmedAt > TRUSTED_MS) {
      const askedAt = Date.now();
      await confirm();
      confirmedAt = askedAt;
    }
  };
}
