import { AsyncLocalStorage } from 'node:async_hooks';

/** Rejects if the work has meanwhile been reassigned, such as to a retry on another worker. */
export type OwnershipCheck = () => Promise<void>;

const current = new AsyncLocalStorage<OwnershipCheck>();

export const withOwnershipCheck = <Result>(
  checkOwnership: OwnershipCheck,
  work: () => Promise<Result>,
): Promise<Result> => current.run(checkOwnership, work);

/**
 * Call this just before doing anything that only the work's current owner may do. A process that froze, or was cut off,
 * continues where it stopped, and learns only later that its work has been done elsewhere.
 */
export async function assertOwnership(): Promise<void> {
  await current.getStore()?.();
}

/** How long a confirmation is trusted: under half of the shortest timeout after which work is reassigned. */
const TRUSTED_MS = 5000;

/**
 * Returns a check that calls `confirm` unless ownership was confirmed a moment ago. `knownAt` is the first such time.
 */
export function ownershipCheckOf(knownAt: number, confirm: () => Promise<void>): OwnershipCheck {
  let confirmedAt = knownAt;
  return async () => {
    // This loops in case the process froze while it waited for the confirmation.
    while (Date.now() - confirmedAt > TRUSTED_MS) {
      const askedAt = Date.now();
      await confirm();
      confirmedAt = askedAt;
    }
  };
}
