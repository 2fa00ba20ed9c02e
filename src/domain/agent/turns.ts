import type { Snapshot } from '../run/run.ts';
import type { TaskOutline } from '../tasks/task-graph.ts';

/** Why an agent takes a turn. Any text that it refers to is in Postgres. The `input` activity receives it as `cue`. */
export type TurnCause =
  | { kind: 'start'; files: Snapshot; conflicts?: string[] }
  /** The agent's `ask_human` call has an answer, or has timed out into its default. */
  | { kind: 'answered'; question: number }
  | { kind: 'reviewed' }
  | { kind: 'recipe_failed' }
  /** The verifier rejected the change. In a plan of several tasks, `epoch` identifies the attempt. */
  | { kind: 'rejected'; epoch?: number; files?: Snapshot }
  | { kind: 'replan'; files: Snapshot }
  | { kind: 'feedback' | 'check_failed' | 'tests_changed'; files?: Snapshot }
  | { kind: 'step_failed'; files: Snapshot; name: string }
  | { kind: 'credentials'; files: Snapshot; paths: string[] }
  | { kind: 'conflict'; files: Snapshot; conflicts: string[] };

/** What the workflows need to know of a stage's result. The rest stays in its artifact. */
export interface AgentResult {
  files: Snapshot;
  /** For a plan, its new tasks, in an order in which they can run. */
  tasks?: TaskOutline[];
  /** The plan needs no review. `accepted` means that it was also approved in an earlier run. */
  shortcut?: 'small' | 'accepted';
  /** Undefined if the verifier gave no verdict. */
  isVerified?: boolean;
  review?: 'proceed' | 'reject' | 'needs_clarification';
}

export type TurnOutcome = ({ kind: 'finished' } & AgentResult) | { kind: 'question' };

/** Where a question's text comes from. */
export type QuestionSource =
  | { from: 'tool'; conversation: string; stage: string; task?: string }
  | { from: 'review' | 'plan' | 'replans' }
  | { from: 'protection'; message: string };
