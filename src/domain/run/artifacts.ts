import type { LeftOut, ToolDefinition } from '../agent/conversation.ts';
import type { ResultOf } from '../agent/results.ts';
import type { Evidence, TestReport } from '../evidence/evidence.ts';
import type { CommandRecord } from '../execution/sandbox.ts';
import type { Probe, Reproduction } from '../history/reproduction.ts';
import type { Rule } from '../project/rules.ts';
import type { ProvidedTool, Recipe } from '../recipe/recipe.ts';
import type { TestCounts } from '../reports/results.ts';
import type { Recheck, ReviewFindings } from '../review/findings.ts';
import type { GivenLesson } from '../review/lessons.ts';
import type { Manifest } from '../tasks/attempts.ts';
import type { CustomStepResult } from './custom-steps.ts';
import type { Input, Snapshot, Work } from './run.ts';

/** A comment on the thread, with hidden text removed. */
export interface ThreadComment {
  author: string;
  isTrusted: boolean;
  /** Pullhand wrote it. */
  isOwn?: true;
  text: string;
  /** The fragment of its address on GitHub. */
  anchor?: string;
  /** For a review comment: its thread and its place in the code. */
  place?: string;
  /** For a review comment: the first comment of its thread. */
  thread?: number;
  /** The diff's lines that the thread is about. */
  code?: string;
}

export interface FailedJob {
  name: string;
  details: string;
}

/** News for an agent while it works: a CI job that has failed, or the lines that a new review comment refers to. */
export interface Update extends FailedJob {
  kind: 'job' | 'lines';
}

/** A diff, cut to a limit by whole files. */
export interface ShownDiff {
  text: string;
  /** The changed files that `text` leaves out. */
  omitted: string[];
}

/** The state of a pull request when a run on it begins. */
export interface PullState {
  /** The pull request's merge base. */
  from: string;
  head: string;
  diff: ShownDiff;
  /** The files in which it conflicts with its base. */
  conflicts: string[];
  /** The run starts with the merge of the pull request and its base. */
  isMerged: boolean;
}

/** A pull request's title and body as Pullhand last wrote them. Release 0.1.0 stored only the first two fields. */
export interface Description {
  body: string;
  isDraftForFailure: boolean;
  title?: string;
  /** The part of `body` that the builder wrote. */
  account?: string;
}

/** Everything that agents are told at the start, gathered once. */
export interface RunContext {
  /** The thread's title and body. */
  opening: ThreadComment;
  /** The thread's comments, oldest first. */
  remarks: ThreadComment[];
  /** How many older comments were left out. */
  droppedRemarks: number;
  rules: Rule[];
  /** Rules for reviewers only. */
  reviewRules?: Rule[];
  /** One line for each of the repository's skills. */
  skills?: string[];
  pullTemplate?: string;
  /** Further templates, where the repository has a folder of them. */
  otherTemplates?: string[];
  pull?: PullState;
  /** Plans, summaries and answers from earlier runs on the same work. */
  history: string[];
  failedJobs: FailedJob[];
  /** Issues that the thread links to. An issue that the pull request is for is followed by its comments. */
  linked: (ThreadComment & { number: number; isComment?: true })[];
  attachments: Attachment[];
  memories: string[];
}

/** A text file's text, or the hash under which an image is stored. */
export type Attachment = { url: string; author: string } & ({ text: string } | { image: string });

/** A tool of an MCP server, as it was listed when the run began. */
export interface ExternalTool extends ToolDefinition {
  server: string;
  tool: string;
  /** The server declares the tool safe to call twice. */
  isRepeatable: boolean;
}

export interface Project extends Pick<Recipe, 'setup' | 'check'> {
  topLevel: string[];
  submodules: string[];
  usesLfs: boolean;
  externalTools: ExternalTool[];
}

/** The recipe that a run uses, and the result of trying it on the base. */
export interface RunRecipe {
  recipe: Recipe;
  /** The commit that `setup` runs on. */
  commit: string;
  base: { name: string; commit: string };
  /** The hosts of the Go modules that the base uses. */
  moduleHosts?: string[];
  tools: ProvidedTool[];
  notes: string[];
  tests?: TestCounts;
  /** The first few tests that fail on the base. */
  failing?: string[];
  /** Why the tests cannot be run, and the failed command that shows it. */
  problem?: string;
  failure?: CommandRecord;
  failedSetup?: CommandRecord;
  /** What the check left behind on the base. */
  leftovers?: string[];
  /** The setup agent is still looking for a better recipe. */
  isProvisional?: true;
  /** The recipe's check is still running on the base. */
  isUntried?: true;
}

/** What a run takes over from the one before it, which stopped early. */
export interface Continuation {
  from: string;
  hasFiles: boolean;
  /** The earlier plan, with only its unfinished tasks. */
  plan?: ResultOf<'plan'>;
  /** The plan had passed its review and had any approval that it needed. */
  isAccepted: boolean;
  /** The builder's result, if nothing is left to build. */
  build?: ResultOf<'build'>;
  /** The builder only answered, so the files were not published and are still there for the next run. */
  isUnpublished?: true;
  /** What writers told the runs before this one. */
  inputs?: Input[];
}

interface Meta {
  meta: { sanitizer: string };
}

/** What each kind of artifact holds. */
export interface Artifacts {
  context: RunContext;
  /** Optional sources that could not be read. */
  left_out: { sources: string[] };
  /** Rules that an agent is given when it comes to their folder. */
  folder_rules: { rules: Rule[] };
  continuation: Continuation;
  /** The files of a run that stopped early. */
  unfinished: Work;
  /** Why the verifier gave no verdict on the change. */
  unverified: { reason: string };
  project: Project;
  recipe: RunRecipe;
  setup: ResultOf<'setup'> & Meta;
  /** Why a recipe from the setup agent was rejected. */
  failed_replay: { problem: string; failure?: CommandRecord };
  failed_setup: CommandRecord;
  plan: ResultOf<'plan'> & Meta;
  review: ResultOf<'review'> & Meta;
  build: ResultOf<'build'> & Meta & { task: string; leftOut: LeftOut[] };
  manifest: Manifest;
  /** The changes of one task attempt, or of a run's only builder, as shown to the verifier. */
  task_change: { paths: string[]; diff: string };
  verify: ResultOf<'verify'> & Meta & { task: string };
  /** `image` is the hash under which it is stored. */
  screenshot: { image: string; url: string; conversation: string };
  repo_crawler_output: ResultOf<'crawl'> & Meta;
  test_case_generator_output: ResultOf<'cases'> & Meta;
  test_engineer_output: ResultOf<'code'> & Meta;
  step: CustomStepResult;
  /** Where `debug` has kept the run's workspaces. */
  workspace: { host: string; path: string };
  base_check: CommandRecord;
  check: Evidence;
  test_report: TestReport;
  /** The search for uncovered changes has ended, and `check` and `test_report` now include its findings. */
  unnoticed: { places: string[] };
  pull_request: Description;
  /** The check run as it was last written: a digest of its content, and how many annotations it has. */
  check_run: { id: number; digest: string; annotations: number };
  /** What the commands of earlier reviews' findings do on these files. */
  rechecks: { results: Recheck[] };
  /** The findings whose commands now pass, and that need not run again. */
  fixed_findings: { ids: string[] };
  /** The lessons that an agent is given when it comes to their paths. */
  lessons: { lessons: GivenLesson[] };
  /** `conflicts` holds the files in which the pull request still conflicts with its base. */
  commit: { sha: string; files: Snapshot; conflicts?: string[] };
  update: Update;
  /** What was taken out of the change, such as credentials and what the check leaves behind. */
  withheld: { files: LeftOut[] };
  /** The agent's result, with what Pullhand made of its test. */
  reproduce: ResultOf<'reproduce'> & Meta & { reproduction: Reproduction; probe?: Probe };
  reproduction: Reproduction;
  /** The kept reproduction, with which the run's files began. */
  starting_test: { tests: string[]; tree: string };
  code_review: ResultOf<'code_review'> & Meta;
  findings: ReviewFindings;
  patch: { diff: string };
  failure_report: { error: 'StaleBaseBranch'; base_branch: string; observed_head: string; expected_parent: string };
}

export type ArtifactKind = keyof Artifacts;
