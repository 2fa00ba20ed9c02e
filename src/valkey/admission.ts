import type { AdmissionLimits } from '../domain/run/admission.ts';
import type { Valkey } from './valkey.ts';

const HOUR_MS = 3_600_000;

const NOW = `local time = redis.call('time')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/** Each key is a set of run ids, scored by expiry. Returns the position of the first that is full, or 0. */
const TAKE_SLOT = `${NOW}
for index, key in ipairs(KEYS) do
  redis.call('zremrangebyscore', key, '-inf', now)
  if not redis.call('zscore', key, ARGV[1]) and redis.call('zcard', key) >= tonumber(ARGV[index + 1]) then return index end
end
for _, key in ipairs(KEYS) do
  redis.call('zadd', key, now + ${HOUR_MS}, ARGV[1])
  redis.call('pexpire', key, ${HOUR_MS})
end
return 0`;

/** The key is a set of requests, scored by their time. Returns 0, or the milliseconds until one leaves the window. */
const ENTER_WINDOW = `${NOW}
redis.call('zremrangebyscore', KEYS[1], '-inf', now - ${HOUR_MS})
if redis.call('zscore', KEYS[1], ARGV[1]) then return 0 end
if redis.call('zcard', KEYS[1]) >= tonumber(ARGV[2]) then
  return redis.call('zrange', KEYS[1], 0, 0, 'withscores')[2] + ${HOUR_MS} - now
end
redis.call('zadd', KEYS[1], now, ARGV[1])
redis.call('pexpire', KEYS[1], ${HOUR_MS})
return 0`;

export interface SlotHolder {
  runId: string;
  repoId: number;
  person: string;
}

const SCOPES = ['person', 'repo', 'system'] as const;

/** Admission's counters in Valkey. Each is a set of ids, so that nothing counts twice however often it is retried. */
export class Admission {
  readonly limits: AdmissionLimits;
  readonly #valkey: Valkey;
  readonly #prefix: string;

  /** Deployments that share a Valkey differ in `name`. */
  constructor(valkey: Valkey, limits: AdmissionLimits, name: string) {
    this.limits = limits;
    this.#valkey = valkey;
    this.#prefix = `pullhand:admission:${name}`;
  }

  #keysOf({ repoId, person }: SlotHolder): string[] {
    return [`person:${person}`, `repo:${repoId}`, 'system'].map((scope) => `${this.#prefix}:slots:${scope}`);
  }

  /**
   * Counts a request against a person's hourly limit. Returns 0, or the milliseconds to wait if the limit is reached.
   */
  async enterWindow(person: string, requestKey: string): Promise<number> {
    return Number(
      await this.#valkey.eval(
        ENTER_WINDOW,
        1,
        `${this.#prefix}:hour:${person}`,
        requestKey,
        this.limits.runsPerUserHour,
      ),
    );
  }

  /** Takes all three slots or none. Returns the scope that is full, if one is. */
  async takeSlot(holder: SlotHolder, limits: number[]): Promise<(typeof SCOPES)[number] | undefined> {
    return SCOPES[
      Number(await this.#valkey.eval(TAKE_SLOT, SCOPES.length, ...this.#keysOf(holder), holder.runId, ...limits)) - 1
    ];
  }

  async freeSlot(holder: SlotHolder): Promise<void> {
    await Promise.all(this.#keysOf(holder).map((key) => this.#valkey.zrem(key, holder.runId)));
  }

  /**
   * Makes the slots exactly those of `holders`, each expiring in an hour. Returns the number of runs whose slots were
   * wrong.
   */
  async correctSlots(holders: SlotHolder[]): Promise<number> {
    const expected = new Set(holders.flatMap((holder) => this.#keysOf(holder).map((key) => `${key} ${holder.runId}`)));
    const wrong = new Set<string>();
    const keys = (
      await this.#valkey.scanStream({ match: `${this.#prefix}:slots:*`, count: 1000 }).toArray()
    ).flat() as string[];
    for (const key of new Set(keys)) {
      const present = await this.#valkey.zrangebyscore(key, '-inf', '+inf');
      const strays = present.filter((runId) => !expected.has(`${key} ${runId}`));
      for (const runId of present) expected.delete(`${key} ${runId}`);
      if (strays.length) await this.#valkey.zrem(key, ...strays);
      for (const runId of strays) wrong.add(runId);
    }
    for (const missing of expected) wrong.add(missing.slice(missing.lastIndexOf(' ') + 1));
    // Send these concurrently, since admission is blocked until they finish.
    const unlimited = SCOPES.map(() => Number.MAX_SAFE_INTEGER);
    await Promise.all(holders.map((holder) => this.takeSlot(holder, unlimited)));
    return wrong.size;
  }
}
