/** Every error code, with the next step for the reader. RETRY and CONTINUE are replaced with the commands. */
export const NEXT_STEPS = {
  BranchProtectionViolation: 'Let the App create and update the branch, then say RETRY.',
  BudgetExceeded: 'Say CONTINUE to resume with the same budget again. Add `--budget` to change the amount.',
  ContextTimedOut: 'Say RETRY when GitHub is responding normally.',
  ContextWindowExceeded: "Ask the operator to set `PULLHAND_MODEL_CONTEXT` to the model's window, then say CONTINUE.",
  EmptyRepository: 'Push a first commit, then say RETRY.',
  EnvironmentUnavailable: 'Ask the operator to fix the environment, then say RETRY.',
  EscalationInRlMode: 'Put the answer in the task, and start the run again.',
  GitHubForbidden: 'Make that part of the change by hand, or grant what is missing and say RETRY.',
  GitHubRefused: 'Fix the problem that GitHub reports, then say RETRY.',
  GitHubUnavailable: 'Say CONTINUE when GitHub is available again.',
  InternalError: "Ask the operator to look for this run in the worker's log, then say RETRY.",
  InvalidConfig: 'Fix the problem, then say RETRY.',
  InvalidStepSequence: 'Correct `sequence` in `.github/pullhand.yml`, then say RETRY.',
  MalformedLlmOutput: 'Say CONTINUE. If it happens again, the operator should choose a stronger model.',
  ModelRefused: 'Rephrase the request and mention me again, or say CONTINUE with another `--model`.',
  ModelUnavailable: "Ask the operator to check the model's settings and account, then say CONTINUE.",
  NoChanges: 'Mention me again and say what should be different.',
  NoProgress: 'Mention me with a hint to resume from this work, or say CONTINUE with another `--model`.',
  PullRequestClosed: 'Reopen it and say RETRY, or ask in an issue.',
  RateLimitExceeded: 'Wait until you are under the hourly limit, then say RETRY.',
  ReplyTimeout: 'Mention me with the answer to resume, or say RETRY to start over.',
  RepoNotOnboarded: 'Install the App on the repository, then say RETRY.',
  RepoPrLockContended: 'Say RETRY.',
  SandboxUnavailable: "Ask the operator to fix the worker's sandbox, then say CONTINUE.",
  SchemaValidationError: 'Say CONTINUE. If it happens again, the operator should choose a stronger model.',
  StaleBaseBranch: 'Say RETRY to start from the new base.',
  StepFailed: 'Fix the command or its dependencies, then say RETRY.',
  TimeLimitExceeded: 'Say CONTINUE, perhaps after raising `timeout` in `.github/pullhand.yml`.',
  TurnLimitExceeded: 'Say CONTINUE, perhaps with a higher `--max-turns`.',
  UnresolvedConflict: 'Resolve the conflict by hand, or say RETRY.',
} as const;

export type ErrorCode = keyof typeof NEXT_STEPS;

export interface Failure {
  code: ErrorCode;
  /** Pullhand's own explanation, in Markdown. */
  message: string;
  /** Text from elsewhere (a command, the model, GitHub), to be shown as it is. */
  output?: string;
  /** Overrides the error code's usual next step, where that would mislead. */
  next?: string;
  /** The failure could have been temporary, but outlasted the retries. */
  retryable?: boolean;
}

interface FailureOptions {
  output?: string;
  next?: string;
  cause?: unknown;
  /** Set when a retry can succeed. */
  retryable?: boolean;
  retryAfterMs?: number;
}

export class PullhandError extends Error implements Failure {
  readonly code: ErrorCode;
  readonly output: string | undefined;
  readonly next: string | undefined;
  readonly retryable: boolean;
  readonly retryAfterMs: number | undefined;

  constructor(code: ErrorCode, message: string, options: FailureOptions = {}) {
    super(message, { cause: options.cause });
    this.name = code;
    this.code = code;
    this.output = options.output;
    this.next = options.next;
    this.retryable = options.retryable ?? false;
    this.retryAfterMs = options.retryAfterMs;
  }
}

/** A mistake in how Pullhand was started. The command line prints the one-line message and exits. */
export class StartupError extends Error {
  override name = 'StartupError';
}

/** Returns the failure's next step, with each command as `spell` writes it. */
export function nextStepOf({ code, next }: Pick<Failure, 'code' | 'next'>, spell: (command: string) => string): string {
  return (next ?? NEXT_STEPS[code]).replace(/\b(RETRY|CONTINUE)\b/g, (command) => spell(command.toLowerCase()));
}

export function isErrorCode(value: unknown): value is ErrorCode {
  return typeof value === 'string' && Object.hasOwn(NEXT_STEPS, value);
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is PullhandError {
  return error instanceof PullhandError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  // A refused connection to a name with several addresses has no message of its own.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
