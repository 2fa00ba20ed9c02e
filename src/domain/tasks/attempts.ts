import type { Snapshot } from '../run/run.ts';
import type { EntryRef } from './blackboard.ts';

/** One try at a task. Each new one takes the task's next epoch, and supersedes those before it. */
export interface Attempt {
  runId: string;
  task: string;
  epoch: number;
}

/** Returns the attempt that a report belongs to. Only the agents of a plan of several tasks work in an attempt. */
export const attemptOf = ({ runId, task, epoch }: Report): Attempt | undefined =>
  task && epoch ? { runId, task, epoch } : undefined;

export const attemptKey = ({ task, epoch }: Omit<Attempt, 'runId'>): string => `${task}/${epoch}`;

export interface AttemptStart {
  runId: string;
  task: string;
  /** The builder's conversation, which lasts through its attempts. */
  conversation: string;
  /** The attempt's number within that conversation. */
  number: number;
  /** The run's files before any task. */
  start: Snapshot;
}

/** `rejected` goes back to the builder, and `dropped` to the planner. */
export type AttemptOutcome = 'merged' | 'conflict' | 'rejected' | 'dropped';

/** An attempt's inputs, fixed when it begins. Both its builder and its verifier are briefed from the manifest. */
export interface Manifest {
  task: string;
  epoch: number;
  title: string;
  instructions: string;
  files: Snapshot;
  /** The tasks that this one depends on, directly or indirectly. */
  after: string[];
  /** Titles of the plan's other unfinished tasks. */
  others: string[];
  blackboard: EntryRef[];
  environment: string | null;
}

/**
 * A task's files merged into the run's. If there are conflicts, `tree` has markers and the run's files are unchanged.
 */
export interface Merge {
  onto: string;
  tree: string;
  conflicts: string[];
}

export const REPORT_CLASSES = ['accepted', 'stale', 'orphan', 'mismatch', 'invalid'] as const;
export type ReportClass = (typeof REPORT_CLASSES)[number];

/**
 * Something that a worker wants to store: a step, a blackboard write or a result. It has an epoch only in a plan of
 * several tasks.
 */
export interface Report {
  runId: string;
  task?: string;
  epoch?: number;
  files?: Snapshot;
}

/** The current state in Postgres of the run and the task that a report names. */
export interface FencingState {
  isRunActive: boolean;
  /** Null if the run has no such task. */
  epoch: number | null;
  /** The commit in the newest attempt's manifest. */
  commit: string | null;
}

const OBJECT_ID = /^[0-9a-f]{40}$/;

export function classifyReport({ task, epoch, files }: Report, current: FencingState | undefined): ReportClass {
  const isEpochValid = epoch === undefined || (task !== undefined && Number.isSafeInteger(epoch) && epoch > 0);
  if (!isEpochValid || (files && !(OBJECT_ID.test(files.commit) && OBJECT_ID.test(files.tree)))) return 'invalid';
  if (!current?.isRunActive) return 'orphan';
  if (epoch === undefined) return 'accepted';
  if (current.epoch === null) return 'orphan';
  if (epoch < current.epoch) return 'stale';
  return epoch > current.epoch || (files && files.commit !== current.commit) ? 'mismatch' : 'accepted';
}
