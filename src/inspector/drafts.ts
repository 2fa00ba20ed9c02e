// Keeps what a person has typed for as long as the tab is open, through a reload and an expired session.
import { useState } from 'react';

function read<Draft>(key: string): Draft | undefined {
  return JSON.parse(sessionStorage.getItem(key) ?? 'null') ?? undefined;
}

/** Like `useState`. Setting undefined drops the draft. */
export function useDraft<Draft>(key: string, empty: Draft): [Draft, (draft: Draft | undefined) => void] {
  const [draft, setDraft] = useState(() => read<Draft>(key));
  function set(next: Draft | undefined): void {
    setDraft(next);
    if (next === undefined) sessionStorage.removeItem(key);
    else sessionStorage.setItem(key, JSON.stringify(next));
  }
  return [draft ?? empty, set];
}

export const dropDrafts = (): void => sessionStorage.clear();
