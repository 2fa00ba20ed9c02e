import type { Redis } from 'ioredis';
import { type BlackboardCache, keyOf } from '../domain/tasks/blackboard.ts';

const CACHED_SECONDS = 86_400;

/** Keeps a hash for each entry of the blackboard, from revision to value. */
export function blackboardCache(valkey: Redis): BlackboardCache {
  return {
    read: (runId, refs) =>
      Promise.all(refs.map((ref) => valkey.hget(keyOf(runId, ref), String(ref.revision)).catch(() => null))),

    async write(runId, entries, options) {
      const batch = valkey.multi();
      if (options?.replace) for (const entry of entries) batch.del(keyOf(runId, entry));
      for (const entry of entries)
        batch.hset(keyOf(runId, entry), entry.revision, entry.value).expire(keyOf(runId, entry), CACHED_SECONDS);
      const replies = await batch.exec();
      const [failure] = replies?.find(([error]) => error) ?? [];
      if (failure) throw failure;
    },
  };
}
