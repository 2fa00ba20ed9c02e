import type { Step, Turn } from '../src/domain/agent/conversation.ts';
import type { AgentResult, QuestionSource, TurnCause } from '../src/domain/agent/turns.ts';
import type { Failure } from '../src/domain/common/errors.ts';
import type { EnvironmentKind } from '../src/domain/execution/environments.ts';
import type { Holder, LeaseRef, LeaseRequest } from '../src/domain/execution/leases.ts';
import type { AutomationRef } from '../src/domain/run/automations.ts';
import type { Ending, Snapshot, Work } from '../src/domain/run/run.ts';
import type { StageStatus } from '../src/domain/run/states.ts';
import type { Attempt, AttemptStart, Merge } from '../src/domain/tasks/attempts.ts';
import type * as agentStages from './agent/stages/index.ts';

export type AgentStage = keyof typeof agentStages;

interface OfRun {
  runId: string;
}

/** The settings that decide a run's course. */
export interface WorkflowSettings {
  /** Stages and custom steps, in order. */
  sequence: string[];
  /** All custom steps in `sequence`. Missing in runs that an earlier release started. */
  customSteps?: string[];
  /** The custom steps that run a command. */
  commandSteps: string[];
  /** The command steps whose failure goes back to the builder. Missing in runs that release 0.1.0 started. */
  fixSteps?: string[];
  fixRounds: number;
  parallelTasks: number;
  needsPlanApproval: boolean;
  hasSubIssues: boolean;
  replyTimeoutMs: number;
  timeLimitMs: number;
  /** For a revision: a service that the pull request was built with. */
  environment?: string;
  /** The builder may answer without changing anything. This and `scansFiles` are missing in runs that 0.1.0 started. */
  mayChangeNothing?: boolean;
  scansFiles?: true;
}

export interface Merged {
  work: Work;
  conflicts: string[];
}

/** Says where to find the work of a run that stops early. */
export interface Unfinished {
  work: Work;
  /** The conversation of the last builder that worked on the files. */
  builder?: string;
  isAmidTasks: boolean;
}

/** `invalid` appears only in histories from release 0.1.0. Later activities count the corrections themselves. */
export type Reasoned = { kind: 'calls' } | { kind: 'invalid'; failure: Failure } | ({ kind: 'finished' } & AgentResult);

export interface Position {
  /** How many replies the turn has had. */
  execution: number;
  /** Whether the last reply may have tool calls that are still to be run. */
  hasCalls: boolean;
}

export type Advanced = Pick<Position, 'execution'> & (Reasoned | { kind: 'acted' } | { kind: 'question' });

/**
 * `warn` means that the run continues, although the tests cannot be run. `check_base` means that the work can begin
 * while the recipe's check is tried on the base.
 */
export type RecipeProgress =
  { next: 'work' | 'warn' } | { next: 'ask_agent'; files: Snapshot } | { next: 'check_base'; isDoubtful: boolean };

/** `tests_changed` is a pass in which existing tests were removed, skipped or rewritten. `none` means unchecked. */
export type Checked = 'passed' | 'tests_changed' | 'failed' | 'none';

export type Published =
  { outcome: 'published' } | { outcome: 'moved'; head: string } | { outcome: 'protected'; message: string };

/** These activities touch only Postgres, and are quick enough to run inside a workflow task. */
export interface LocalActivities {
  moveRun(input: OfRun & { status: 'pending' | 'running' | 'waiting' }): Promise<void>;
  moveStage(input: OfRun & { stage: string; status: StageStatus }): Promise<void>;
  moveTask(input: OfRun & { task: string; status: StageStatus }): Promise<void>;
  /** Takes the task's next epoch, and freezes the attempt's manifest. */
  beginAttempt(input: AttemptStart): Promise<{ epoch: number; files: Snapshot }>;
  failAttempt(input: Attempt & { outcome: 'rejected' | 'dropped' }): Promise<void>;
  /** Returns the tree with every passed task's change merged, or undefined if no task has passed. */
  mergedTree(input: OfRun): Promise<string | undefined>;
  /** Returns the names of the services that a check of these files needs. */
  servicesForCheck(input: OfRun & { files: Snapshot; isForSearch?: true }): Promise<string[]>;
  /** Returns true if a writer has sent a steering message that no agent has acted on, or another CI job has failed. */
  hasUnheardWords(input: OfRun): Promise<boolean>;
  settleQuestion(input: OfRun & { question: number }): Promise<'answer' | 'approval' | 'silence'>;
  /** Returns how many milliseconds of these spans the run waited out an outage, or had no worker. */
  outageTime(input: OfRun & { spans: { from: number; to: number }[] }): Promise<number>;
  beginEnding(input: OfRun & { ending: Ending }): Promise<void>;
  endRun(input: OfRun & { ending: Ending }): Promise<void>;
  /** Opens an agent's turn; `cue` holds its cause. Returns true if the last reply's tool calls are still to be run. */
  input(input: Turn & { cue: TurnCause }): Promise<boolean>;
}

export interface RegularActivities {
  /** Joins the queue. Returns true if the run has its slots; otherwise it is signalled when it gets them. */
  takeSlot(input: OfRun): Promise<boolean>;
  freeSlot(input: OfRun): Promise<void>;
  /** Gathers the run's context. In the result, `terms` holds the settings that the workflow needs. */
  gatherContext(input: OfRun): Promise<Merged & { terms: WorkflowSettings }>;
  /** Tries the recipes that are detected from the repository's files. */
  prepareWorkspace(input: OfRun & { commit: string }): Promise<RecipeProgress | undefined>;
  /** Tries the check of the recipe that `prepareWorkspace` set up, then the other candidates if it runs no test. */
  checkBase(input: OfRun): Promise<RecipeProgress>;
  /** Reads the repository's settings again, and finds the recipe anew if its settings have changed. */
  refreshSettings(input: OfRun): Promise<WorkflowSettings>;
  /** Tries the setup agent's newest recipe on a clean checkout. */
  replayRecipe(input: OfRun & { round: number; hasResult: boolean; isLast: boolean }): Promise<RecipeProgress>;
  discardWorkspaces(input: OfRun): Promise<void>;
  /** Takes a turn's steps: model calls and their tool calls, up to a result or a question. */
  advance(input: Step & Position): Promise<Advanced>;
  /** Returns those of `conflicts` that still hold markers. Fails with `NoChanges` if no file has changed. */
  inspectChange(input: OfRun & Merged): Promise<string[]>;
  /** Returns true if the builder has left the pull request as it was. `startTree` is what it was first given. */
  isUnchanged(input: OfRun & Merged & { startTree: string }): Promise<boolean>;
  addsFiles(input: OfRun & { work: Work }): Promise<boolean>;
  /**
   * Describes what must not be published, for the builder. Returns `withhold` if none of it needs the builder. This
   * name and the next are in stored histories, so they stay, though they cover more than credentials.
   */
  findCredentials(input: OfRun & { work: Work }): Promise<string[] | 'withhold'>;
  /** Returns the tree without what must not be published. */
  withholdCredentials(input: OfRun & { work: Work }): Promise<string>;
  /** Runs the commands of a review's findings, and stores the findings that are to be shown. */
  reproduceFindings(input: OfRun & { files: Snapshot }): Promise<void>;
  postReview(input: OfRun): Promise<void>;
  /** Finds the commit that broke the run's reproduction, and keeps the reproduction for later pushes. */
  bisect(input: OfRun): Promise<void>;
  /** Runs the repository's kept reproductions, and tells each issue whose test now passes. */
  recheckReproductions(input: OfRun): Promise<void>;
  /** Stores the run's whole change for its verifier. */
  describeChange(input: OfRun & { work: Work; round: number }): Promise<void>;
  /** Returns those of `conflicts` that still hold markers. If none does, stores the task's change for its verifier. */
  inspectTask(input: Attempt & { files: Snapshot; conflicts: string[] }): Promise<string[]>;
  /** Merges a verified task into the run's files, and discards the workspaces of these conversations. */
  mergeTask(input: Attempt & { files: Snapshot; conversations: string[] }): Promise<Merge>;
  /**
   * Returns the environment's kind once it runs. With `isPatient`, waits a while for capacity before returning `full`.
   */
  acquireEnvironment(input: LeaseRequest & { isPatient: boolean }): Promise<EnvironmentKind | 'full'>;
  holdEnvironment(input: LeaseRequest): Promise<void>;
  releaseEnvironment(input: Holder): Promise<void>;
  /** Runs the check on these files. `tenancies` holds the leases of the environments that it runs beside. */
  runCheck(input: OfRun & { files: Snapshot; tenancies: LeaseRef[] }): Promise<Checked>;
  /** Finds the changed lines that no test covers, and adds them to the evidence and to the pull request. */
  findUnnoticed(input: OfRun & { files: Snapshot; tenancies: LeaseRef[] }): Promise<void>;
  /** Runs a custom step, and returns the resulting tree. */
  runStep(input: OfRun & { name: string; files: Snapshot }): Promise<string>;
  publish(input: OfRun & { work: Work }): Promise<Published>;
  /** Moves the work onto a head that someone has pushed meanwhile. */
  catchUp(input: OfRun & { work: Work; head: string }): Promise<Merged>;
  saveUnfinishedWork(input: OfRun & Unfinished & { startTree: string; ending: Ending }): Promise<void>;
  ask(input: OfRun & { question: number; source: QuestionSource }): Promise<{ hasDefault: boolean }>;
  /** Stores a scheduled trigger for an automation in the inbox, where a server decides whether a run starts. */
  storeScheduled(input: AutomationRef & { at: string }): Promise<void>;
  updateStatus(input: OfRun & { ending?: Ending }): Promise<void>;
  openPhase(input: OfRun & { stage: string }): Promise<void>;
  closePhase(input: OfRun & { stage: string; isCompleted: boolean }): Promise<void>;
  /** Posts what people must read at the end: an answer, a failure, replies to a review. */
  report(input: OfRun & { ending: Ending }): Promise<void>;
}

export interface HousekeepingActivities {
  endOrphanedRuns(): Promise<void>;
  correctSlots(): Promise<void>;
  deleteOldRuns(): Promise<void>;
  /** Recreates the automations' schedules in Temporal, in case it has lost them. */
  restoreSchedules(): Promise<void>;
  pruneDisk(): Promise<void>;
}

export interface Activities extends LocalActivities, RegularActivities, HousekeepingActivities {}
