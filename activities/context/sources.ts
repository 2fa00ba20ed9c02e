import pRetry from 'p-retry';
import pTimeout from 'p-timeout';
import { messageOf, PullhandError } from '../../src/domain/common/errors.ts';
import { oneLine } from '../../src/domain/text/clip.ts';

/** Each source gets only part of the two minutes for gathering, so that one slow source does not fail the run. */
const SOURCE_MS = 35_000;

/** Reads the sources that a run can do without, and keeps the list of those that failed. */
export class OptionalSources {
  readonly failed: string[] = [];

  async read<Result>(name: string, source: () => Promise<Result>): Promise<Result | undefined> {
    const isTransient = (error: unknown): boolean =>
      error instanceof PullhandError && error.retryable && !error.retryAfterMs;
    try {
      const reading = pRetry(source, { retries: 2, minTimeout: 500, shouldRetry: ({ error }) => isTransient(error) });
      return await pTimeout(reading, { milliseconds: SOURCE_MS, message: 'it took too long' });
    } catch (error) {
      // A rate limit applies to every source, so it is rethrown for Temporal to wait out.
      if (error instanceof PullhandError && error.retryAfterMs) throw error;
      this.failed.push(`${oneLine(name, 200)} (${oneLine(messageOf(error), 80).replace(/\.$/, '')})`);
      return undefined;
    }
  }
}
