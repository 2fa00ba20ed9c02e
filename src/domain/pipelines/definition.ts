import type { Persona } from '../agent/personas.ts';
import type { Reproduction } from '../history/reproduction.ts';
import type { Settings } from '../project/settings.ts';

export interface StageDefinition {
  name: string;
  /** What the status comment says while the stage runs. */
  status: string;
  /** What `try` and `watch` print as the stage begins. */
  heading?: string;
  /** A `sequence` may leave the stage out. */
  isOptional?: true;
  /** The stage's agent is the builder: the files that it writes become the run's change, and its result needs a `title` and a `summary`. */
  makesChange?: true;
}

/** An option of one pipeline. It is `--NAME VALUE` in a comment and on the command line, and a field in the API. */
export interface PipelineOption {
  placeholder: string;
  help: string;
  /** Without a list of choices, the value is a name. */
  choices?: readonly string[];
}

/**
 * What the repository or the operator keeps from the public. `private_code` is private submodules, a private spec pack
 * and the packages that `setup` installs. `private_registries` lets agents and the check reach those registries too.
 */
export type PrivateResource = 'private_code' | 'private_registries' | 'mcp';

/** What a run that passed has done, for the first line of its status comment. */
export interface RunResult {
  /** The short id of the commit that the run published or checked. */
  commit: string | undefined;
  /** The pull request that the run opened. It is undefined if the run pushed to an existing one. */
  openedPull: number | undefined;
  isCheckFailing: boolean;
  isRejected: boolean;
  hasConflicts: boolean;
  /** The builder has given its pull request a new title or description. */
  correctsPull: boolean;
  /** The short id of the commit that was reviewed, and a sentence that counts the findings. */
  review: { commit: string; tally: string } | undefined;
  hasCalledModel: boolean;
  reproduction: Reproduction | undefined;
  /** The summary of the agent that wrote the reproduction. */
  account: string | undefined;
}

export type ResultKind = 'answer' | 'findings' | 'reproduction' | 'check';

export interface PipelineDefinition {
  /** The pipeline's name in the inspector's form. The API and the command line offer only pipelines that have one. */
  title?: string;
  /** `/NAME` starts the pipeline, in a comment or as an automation's task. */
  command?: { arguments?: string; help: string };
  input: {
    /** `required` is met by the text of an issue too. */
    text: 'required' | 'optional' | 'none';
    /** The title of the issue that the API opens for a request with no text. */
    defaultTitle?: string;
    options?: Record<string, PipelineOption>;
    /** The only kind of thread that the pipeline runs on. */
    thread?: 'issue' | 'pull request';
  };
  stages: readonly StageDefinition[];
  /** A run gets only what is listed here, and only if its request is trusted. */
  needs?: readonly PrivateResource[];
  describeResult(result: RunResult): string;
  /** What the run's page opens with, as far as the run has it. The default is its answer and its check. */
  shows?: readonly ResultKind[];
  /** The persona who signs the pipeline's pull request. */
  author?: Persona;
  /** Replaces the usual defaults of these settings. */
  defaults?: Partial<Settings>;
  /** These settings apply whatever the repository's file says. */
  overrides?: Partial<Settings>;
  /**
   * The pipeline works on an existing pull request's change. Its builder gets the service that the change was built
   * with, may merge the base, and may answer without changing anything.
   */
  revises?: true;
  /** Its pull request is a side job, so later requests on the issue do not go there. */
  isSideJob?: true;
  /** The pipeline calls no model. Its runs on one thread share a status comment, which is their whole result. */
  hasNoAgent?: true;
  /** `describeResult` gives the whole result, so no agent's summary is posted as an answer. */
  hasOwnResult?: true;
  /** Its runs are Pullhand's own upkeep. They are not listed, and send no notification. */
  isBackground?: true;
  /** The status comment shows this text until the run ends, in place of each stage's, to save writes to GitHub. */
  fixedStatus?: string;
}
