import { AsyncLocalStorage } from 'node:async_hooks';

/** Rejects if the work has meanwhile been given to another attempt. */
export type OwnershipCheck = () => Promise<void>;

const current = new AsyncLocalStorage<OwnershipCheck>();

export const withOwnershipCheck = <Result>(
  checkOwnership: OwnershipCheck,
  work: () => Promise<Result>,
): Promise<Result> => current.run(checkOwnership, work);

/**
 * Call just before doing what a superseded attempt must not. A process that froze, or was cut off, goes on where it
 * stood, and learns only later that its work has been done elsewhere.
 */
export async function assertOwnership(): Promise<void> {
  await current.getStore()?.();
}

/** Under half of the shortest time after which silent work is given to another. */
const TRUSTED_MS = 5000;

/** A fence that calls `confirm` unless the work was known to be this attempt's a moment ago, at first at `knownAt`. */
export function ownershipCheckOf(knownAt: number, confirm: () => Promise<void>): OwnershipCheck {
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
