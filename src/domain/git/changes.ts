import { readConversationId } from '../agent/conversation-id.ts';
import type { Snapshot } from '../run/run.ts';

/** Two states of the files. `from` is a commit or a saved tree. */
export interface Comparison {
  /** The task that made these changes, until the tasks' work is merged. */
  task: string | null;
  from: string;
  to: Snapshot;
}

export interface FilesAt {
  id: number;
  type: string;
  conversation: string;
  files: Snapshot;
}

export const wholeOf = (files: Snapshot): Comparison => ({ task: null, from: files.commit, to: files });

/** What one tool call did to its agent's files. */
export function stepComparison(history: FilesAt[], eventId: number): Comparison[] {
  const step = history.find(({ id }) => id === eventId);
  const before = history.findLast(({ id, conversation }) => id < eventId && conversation === step?.conversation);
  return step && before ? [{ task: null, from: before.files.tree, to: step.files }] : [];
}

/** Returns each builder's own changes, from the files that it was last given to its current files. */
export function taskComparisons(history: FilesAt[]): Comparison[] {
  const byConversation = new Map<string, Comparison>();
  for (const { type, conversation, files } of history) {
    const known = byConversation.get(conversation);
    const isHanded = !known || (type === 'turn_input' && files.tree !== known.to.tree);
    const task = readConversationId(conversation).task ?? null;
    byConversation.set(conversation, { task, from: isHanded ? files.tree : known.from, to: files });
  }
  return [...byConversation.values()];
}

export const filesOf = (patch: string): string[] => patch.split(/(?<=\n)(?=diff --git )/).filter(Boolean);

const MAX_DIFF_CHARACTERS = 2_000_000;

/** Drops the content of binary files, and then whole files until the rest fits. `omitted_files` counts the latter. */
export function readableDiff(patch: string, limit = MAX_DIFF_CHARACTERS): { diff: string; omitted_files: number } {
  let diff = '';
  let omitted_files = 0;
  for (const whole of filesOf(patch)) {
    const binary = whole.indexOf('\nGIT binary patch\n');
    const file = binary < 0 ? whole : `${whole.slice(0, binary)}\nBinary files differ\n`;
    if (diff.length + file.length > limit) omitted_files++;
    else diff += file;
  }
  return { diff, omitted_files };
}
