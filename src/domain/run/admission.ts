import type { Failure } from '../common/errors.ts';
import { AUTOMATION } from './automations.ts';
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

/** Automations leave this share of the slots, and at least one, to people. */
const PEOPLES_SHARE = 0.25;

/** Returns how many runs may be active, for one requester, in one repository and in all, when another starts. */
export function slotLimits({ runsPerUser, runsPerRepo, runs }: AdmissionLimits, requester: string): number[] {
  const usable = (slots: number): number =>
    requester === AUTOMATION ? Math.max(1, slots - Math.ceil(slots * PEOPLES_SHARE)) : slots;
  return [runsPerUser, usable(runsPerRepo), usable(runs)];
}

export function isServed({ owners }: AdmissionLimits, fullName: string): boolean {
  return owners?.includes(ownerOf(fullName)) ?? true;
}

export function overHourlyLimit({ runsPerUserHour }: AdmissionLimits, waitMs: number): Failure {
  const message = `You have reached the limit of ${runsPerUserHour} runs per hour. You can start another in ${Math.ceil(waitMs / 60_000)} min.`;
  return { code: 'RateLimitExceeded', message };
}
