import type { Failure } from '../common/errors.ts';

export const BACKOFF_MS = { first: 2000, most: 30_000 } as const;
export const MAX_OUTAGE_MS = 6 * 3_600_000;

/** Returns the delay after this many failures in a row: the backoff, or the server's requested delay if longer. */
export const retryDelay = (failures: number, askedMs = 0): number =>
  Math.max(askedMs, Math.min(BACKOFF_MS.most, BACKOFF_MS.first * 2 ** (failures - 1)));

/** Returns true for a temporary failure of GitHub or the model. */
export const isOutage = ({ code, retryable }: Failure): boolean =>
  Boolean(retryable) && (code === 'GitHubUnavailable' || code === 'ModelUnavailable');
