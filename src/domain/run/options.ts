export const TURNS_RANGE = { minimum: 1, maximum: 500 } as const;
export const BUDGET_RANGE = { minimum: 0.01, maximum: 100 } as const;

/** What a request may choose for its run, in a comment or through the API. */
export interface RunOptions {
  budget?: number;
  maxTurns?: number;
  model?: string;
  base?: string;
  branch?: string;
  spec?: string;
  debug?: boolean;
  /** The values of the options that the run's pipeline declares, by name. */
  ofPipeline?: Record<string, string | undefined>;
}
