import type { AgentStage } from './personas.ts';
import type { Snapshot } from './run.ts';

/** Why an agent takes a turn. What it refers to is in Postgres. */
export type Cue =
  | { kind: 'start'; files: Snapshot; conflicts?: string[] }
  /** Its `ask_human` call has an answer, or has timed out into its default. */
  | { kind: 'answered'; question: number }
  | { kind: 'reviewed' }
  | { kind: 'feedback' | 'check_failed'; files?: Snapshot }
  | { kind: 'conflict'; files: Snapshot; conflicts: string[] };

/** What the workflows need to know of a stage's result. The rest stays in its artifact. */
export interface Verdict {
  files: Snapshot;
  /** Of a plan: its tasks' ids, in an order in which they can run. */
  tasks?: string[];
  review?: 'proceed' | 'reject' | 'needs_clarification';
}

export type TurnOutcome = ({ kind: 'finished' } & Verdict) | { kind: 'question' };

/** Where a question's words come from. */
export type QuestionSource =
  | { from: 'tool'; conversation: string; stage: AgentStage }
  | { from: 'review' | 'plan' }
  | { from: 'protection'; message: string };
