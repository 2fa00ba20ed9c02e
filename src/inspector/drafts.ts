// Keeps what a person has typed for as long as the tab is open, through a reload and an expired session.
import { useSyncExternalStore } from 'react';

const listeners = new Set<() => void>();

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** Like `useState`. Setting undefined drops the draft. */
export function useDraft<Draft>(key: string): [Draft | undefined, (draft: Draft | undefined) => void] {
  const stored = useSyncExternalStore(subscribe, () => sessionStorage.getItem(key));
  function set(next: Draft | undefined): void {
    if (next === undefined) sessionStorage.removeItem(key);
    else sessionStorage.setItem(key, JSON.stringify(next));
    for (const listener of listeners) listener();
  }
  return [stored === null ? undefined : JSON.parse(stored), set];
}

// `randomUUID` is missing where the page is served without HTTPS.
export const newKey = (): string => crypto.getRandomValues(new Uint32Array(4)).join('-');

export const dropDrafts = (): void => sessionStorage.clear();
