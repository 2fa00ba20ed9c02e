import type { Step } from '../../src/domain/agent/conversation.ts';

interface Cached {
  version: string;
  value: unknown;
}

const caches = new WeakMap<Step, Map<string, Cached>>();

/**
 * Caches a value for all the steps of one activity, which share their `step` object. The value is read again when
 * `version` changes.
 */
export async function cachedInTurn<Value>(
  step: Step,
  name: string,
  read: () => Promise<Value>,
  version = '',
): Promise<Value> {
  const cache = caches.get(step) ?? new Map<string, Cached>();
  caches.set(step, cache);
  if (cache.get(name)?.version !== version) cache.set(name, { version, value: await read() });
  return cache.get(name)?.value as Value;
}
