import type { Failure } from '../common/errors.ts';

export const BACKOFF_MS = { first: 2000, most: 30_000 } as const;
export const MAX_OUTAGE_MS = 6 * 3_600_000;

/** Returns the pause after this many failures in a row: as long as the server asks, but never less than the backoff. */
export const retryDelay = (failures: number, askedMs = 0): number =>
  Math.max(askedMs, Math.min(BACKOFF_MS.most, BACKOFF_MS.first * 2 ** (failures - 1)));

/** Returns true for a failure of GitHub or the model that waiting can cure. */
export const isOutage = ({ code, retryable }: Failure): boolean =>
  Boolean(retryable) && (code === 'GitHubUnavailable' || code === 'ModelUnavailable');
