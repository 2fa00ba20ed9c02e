import type { Failure } from '../common/errors.ts';
import { ownerOf } from './run.ts';

export interface AdmissionLimits {
  /** The owners that are served, in lower case. Without a list, anyone who installs the App is served. */
  owners: string[] | undefined;
  runs: number;
  runsPerRepo: number;
  runsPerUser: number;
  runsPerUserHour: number;
  /** The limit applies to each repository separately. */
  automationRunsPerDay: number;
}

export function isServed({ owners }: AdmissionLimits, fullName: string): boolean {
  return owners?.includes(ownerOf(fullName)) ?? true;
}

export function overHourlyLimit({ runsPerUserHour }: AdmissionLimits, waitMs: number): Failure {
  const message = `You have reached the limit of ${runsPerUserHour} runs per hour. You can start another in ${Math.ceil(waitMs / 60_000)} min.`;
  return { code: 'RateLimitExceeded', message };
}
