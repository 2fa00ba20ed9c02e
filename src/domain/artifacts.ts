import type { LeftOut } from './conversation.ts';
import type { ProjectCommands } from './detection.ts';
import type { ResultOf } from './results.ts';
import type { Snapshot } from './run.ts';
import type { CommandRecord } from './sandbox.ts';

/** Something that a person wrote on the thread, with nothing hidden left in it. */
export interface Remark {
  author: string;
  isTrusted: boolean;
  text: string;
  /** For a review comment: its thread and its place in the code. */
  place?: string;
}

export interface FailedJob {
  name: string;
  details: string;
}

/** Everything that agents are told at the start, gathered once. */
export interface RunContext {
  title: string;
  opening: Remark;
  remarks: Remark[];
  droppedRemarks: number;
  rules: { path: string; text: string }[];
  pullTemplate?: string;
  /** Plans, accounts and answers from earlier runs on the same work. */
  history: string[];
  failedJobs: FailedJob[];
}

export interface Project extends ProjectCommands {
  topLevel: string[];
  submodules: string[];
  usesLfs: boolean;
}

export interface Evidence extends Snapshot {
  base: CommandRecord;
  change: CommandRecord;
  /** Present when `setup` failed in the workspace that the check ran in. */
  failedSetup?: CommandRecord;
}

interface Meta {
  meta: { sanitizer: string };
}

/** What each kind of artifact holds. */
export interface Artifacts {
  context: RunContext;
  project: Project;
  failed_setup: CommandRecord;
  plan: ResultOf<'plan'> & Meta;
  review: ResultOf<'review'> & Meta;
  build: ResultOf<'build'> & Meta & { task: string; leftOut: LeftOut[] };
  base_check: CommandRecord;
  check: Evidence;
  pull_request: { body: string; isDraftForFailure: boolean };
  commit: { sha: string; files: Snapshot };
  patch: { diff: string };
  failure_report: { error: 'StaleBaseBranch'; base_branch: string; observed_head: string; expected_parent: string };
}

export type ArtifactKind = keyof Artifacts;
