// Finds the model calls that were made more than once, and decides whether each repeat was avoidable.
import type { Sql } from '../../src/store/database.ts';
import type { Outage } from './process-faults.ts';

export interface ModelCall {
  /** Identifies the step, and so is the same for each repeat of a call. */
  step: string;
  /** A unique marker in this call's reply, by which the stored reply is found. */
  mark: string;
  worker: string;
  at: number;
  /** The call was answered with an error, or with half a reply. */
  hasFailed: boolean;
}

export interface Repeats {
  /** Repeats of a call whose reply was already stored, by a worker that had not been frozen. */
  ofStored: ModelCall[];
  /** Repeats with no cause: the previous call had not failed, and its worker had no fault. */
  needless: ModelCall[];
  /**
   * A worker was killed or frozen during the call, or Valkey was down and could not show that the call was in progress.
   */
  forced: ModelCall[];
}

/** A request that a worker was sending as it froze or died arrives within this time, and cannot be cancelled. */
const IN_FLIGHT_MS = 2000;

async function timesOfStoring(db: Sql, calls: ModelCall[]): Promise<Map<string | undefined, number>> {
  const stored = await db.rows<{ mark: string; at: string }>(
    `SELECT substring(data::text FROM 'reply-[0-9]+') AS mark, created_at AS at FROM events WHERE type = 'model_reply'`,
  );
  const times = new Map(stored.map(({ mark, at }) => [calls.find((call) => call.mark === mark)?.step, Date.parse(at)]));
  if (times.has(undefined) || !times.size) throw new Error('The stored replies do not match the calls');
  return times;
}

export async function findRepeats(db: Sql, calls: ModelCall[], outages: Outage[]): Promise<Repeats> {
  const storedAt = await timesOfStoring(db, calls);
  // A graceful shutdown does not count as an outage, since the worker must finish its calls.
  const wasOut = (name: string, from: number, to: number): boolean =>
    outages.some(
      ({ member, fault, began, ended }) => member === name && fault !== 'drain' && began <= to && ended >= from,
    );
  const repeats: Repeats = { ofStored: [], needless: [], forced: [] };
  const last = new Map<string, ModelCall>();
  for (const call of calls) {
    const before = last.get(call.step);
    last.set(call.step, call);
    if (!before) continue;
    if (wasOut(call.worker, call.at - IN_FLIGHT_MS, call.at) && !before.hasFailed) repeats.forced.push(call);
    else if (call.at > (storedAt.get(call.step) ?? Number.POSITIVE_INFINITY)) repeats.ofStored.push(call);
    else if (!before.hasFailed) {
      const isForced = [before.worker, 'valkey'].some((name) => wasOut(name, before.at - IN_FLIGHT_MS, call.at));
      repeats[isForced ? 'forced' : 'needless'].push(call);
    }
  }
  return repeats;
}
