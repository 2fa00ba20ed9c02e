import type { Persona } from '../agent/personas.ts';
import type { ErrorCode, Failure } from '../common/errors.ts';
import type { Verdict } from '../evidence/verdict.ts';
import type { Pipeline } from '../pipelines/pipelines.ts';
import type { Settings } from '../project/settings.ts';
import type { Mode } from './modes.ts';
import type { RunOptions } from './options.ts';
import type { FinalStatus, RunStatus, StageStatus } from './states.ts';

/** Identifies a repository for API calls. Only the id is stable. */
export interface RepoRef {
  id: number;
  installationId: number;
  fullName: string;
}

/** Returns the owner's name in lower case, since GitHub ignores case. */
export const ownerOf = (fullName: string): string => fullName.toLowerCase().replace(/\/.*/, '');

/** An issue or a pull request, as it stood at one moment. */
export interface Thread {
  number: number;
  isPull: boolean;
  title: string;
  body: string;
  author: string;
}

/** The thread number of a run that has no thread: an `rl` run, or a scheduled one. */
export const NO_THREAD = 0;

/** When a writer last spoke to Pullhand. What others write or edit after this does not reach the model. */
export interface Cutoff {
  /** The time by GitHub's clock, in whole seconds; the two ids order what happened within one second. */
  at: string;
  inboxId: number;
  commentId?: number;
}

export const BEFORE_ANY_POST: Cutoff = { at: new Date(0).toISOString(), inboxId: 0 };

export const CAUSES = ['mention', 'label', 'review', 'api', 'ci', 'conflict', 'automation', 'rerun'] as const;

/** The name that stands for whoever calls the API. No GitHub login has a slash in it. */
export const API_CALLER = 'pullhand/api';

/** What a request asks for. */
export interface RequestInput {
  /** The writer's message, or an automation's task. It is empty when nobody wrote any. */
  text: string;
  options: RunOptions;
  /** The first comments of the review threads that await a reply. */
  reviewThreads: number[];
  /** The CI failure to repair, as its webhook reported it. */
  reported?: ReportedFailure;
  /** The pushed commit that the run is for. Such a run reports in a check run, and not on the thread. */
  head?: string;
  /** How often a moving base has already restarted this request. */
  restarts: number;
  /**
   * Set by `retry` and `continue`; `amended` is `continue` with more words. Without it, a new request goes on from the
   * files of a run that stopped early.
   */
  start?: 'anew' | 'continue' | 'amended';
}

/** Who asked, how far they are trusted, and where replies go. */
export interface Origin {
  cause: (typeof CAUSES)[number];
  requester: string;
  /** `anyone` means that a person without write access could have started the run. See `trust.ts`. */
  trust: 'writer' | 'anyone';
  mode: Mode;
  thread: Thread;
  asOf: Cutoff;
  /** A review without a mention started the run, or an automation did. */
  isUnasked?: true;
  /** The name of the automation whose task this is. */
  automation?: string;
}

export interface RunRequest {
  pipeline: Pipeline;
  input: RequestInput;
  origin: Origin;
  /** The id of the run that this one repeats or continues. */
  retryOf?: string | null;
}

export const MAX_RESTARTS = 3;

/** The longest task or answer. It must fit in an issue's body. */
export const MAX_MESSAGE_CHARACTERS = 60_000;

export interface ReportedFailure {
  name: string;
  summary: string;
}

/** Where a run's change goes. */
export interface Target {
  base: string;
  cloneUrl: string;
  /** The branch of the pull request under revision, where Pullhand may add to it. */
  head?: string;
  /** The commit that the spec pack's tag named when the run began. */
  packCommit?: string;
  /** The settings name a private spec pack, which this run may not read. */
  isPackWithheld?: true;
  /** Only writers chose the run's code and its instructions. Runs of release 0.2.0 and earlier lack this. */
  isFromWriters?: boolean;
}

/** A state of the files: the checkpoint `tree` on top of `commit`. */
export interface Snapshot {
  commit: string;
  tree: string;
}

export interface Work extends Snapshot {
  /** The commit that the change goes on top of. If it differs from `commit`, the result is a merge of the two. */
  tip: string;
}

export interface Run extends RunRequest {
  id: string;
  repo: RepoRef;
  issue: number;
  status: RunStatus;
  errorCode: ErrorCode | null;
  errorMessage: string | null;
  settings: Settings | null;
  target: Target | null;
  model: string | null;
  promptVersion: string | null;
  branch: string | null;
  prNumber: number | null;
  prUrl: string | null;
  /** Null once a call was made to a model whose price is unknown. */
  costUsd: number | null;
  turns: number;
  tokens: { input: number; cached: number; output: number };
  checkResult: 'passed' | 'failed' | null;
  /** Null before the check, and for a run of release 0.2.0 or earlier. */
  verdict: Verdict | null;
  prOutcome: 'merged' | 'closed' | null;
  /** How many of its review's findings were reproduced. */
  reproducedFindings: number;
  slot: 'queued' | 'held' | null;
  /** The run has begun to end, and takes no more input. */
  closing: boolean;
  createdAt: string;
  endedAt: string | null;
}

export interface Stage {
  /** A stage of the pipeline, or a custom step. */
  name: string;
  status: StageStatus;
}

export interface TaskState {
  id: string;
  title: string;
  instructions: string;
  status: StageStatus;
  dependsOn: string[];
  environment: string | null;
  /** 1 for the first plan, 2 for the first replan. */
  plan: number;
  /** The epoch of the task's newest attempt, which is also the number of attempts. A plan of one task makes none. */
  epoch: number;
}

export interface Ending {
  status: FinalStatus;
  failure?: Failure;
}

export interface Question {
  /** `plan` and `protection` wait for the approve command. */
  kind: 'question' | 'plan' | 'protection';
  persona: Persona;
  /** The task that asked, if the plan has several tasks. */
  task?: string;
  text: string;
  options: string[];
  default?: string;
}

export interface OpenQuestion {
  id: number;
  content: Question;
  /** Null while the question is still being posted. */
  commentId: number | null;
  /** An answer is stored, but the run has not picked it up yet. */
  isAnswered: boolean;
}

export interface ClosedQuestion {
  runId: string;
  content: Question;
}

/** A writer's message to an active run. */
export interface Input {
  id: number;
  kind: 'answer' | 'approval' | 'steering';
  author: string;
  text: string;
  /** The question that was open at the time. */
  question: Question | null;
  reviewThreads: number[];
}

/** The workflow and signal names that the server and the workflow share. */
export const RUN_WORKFLOW = 'runPipeline';
export const HUMAN_INPUT_SIGNAL = 'HumanInput';

export const ADMITTED_SIGNAL = 'Admitted';

export interface RunStart {
  runId: string;
}

/** This signal only wakes the workflow. The answer itself is in Postgres. */
export interface HumanInput {
  question: number;
}

/**
 * Returns whose limits a run counts against. In each repository, all API callers count as one person, as do
 * automations.
 */
export const personOf = (requester: string, repo: Pick<RepoRef, 'id'>): string =>
  requester.includes('/') ? `${requester}/${repo.id}` : requester.toLowerCase();
