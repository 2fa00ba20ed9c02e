export const RUN_TRANSITIONS = {
  pending: ['running', 'failed', 'cancelled', 'timed_out'],
  running: ['waiting', 'passed', 'failed', 'cancelled', 'timed_out'],
  waiting: ['pending', 'running', 'failed', 'cancelled', 'timed_out'],
  passed: [],
  failed: [],
  cancelled: [],
  timed_out: [],
} as const;

export const STAGE_TRANSITIONS = {
  pending: ['running', 'skipped'],
  running: ['awaiting_approval', 'passed', 'failed', 'cancelled'],
  awaiting_approval: ['running', 'failed', 'cancelled'],
  passed: [],
  failed: [],
  skipped: [],
  cancelled: [],
} as const;

export type RunStatus = keyof typeof RUN_TRANSITIONS;
export type StageStatus = keyof typeof STAGE_TRANSITIONS;
export type FinalStatus = Exclude<RunStatus, 'pending' | 'running' | 'waiting'>;

type Transitions<State extends string> = Readonly<Record<State, readonly string[]>>;

export function statesOf<State extends string>(table: Transitions<State>): State[] {
  return Object.keys(table) as State[];
}

/** Returns the states from which `target` may be entered, for compare-and-swap updates. */
export function sourcesOf<State extends string>(table: Transitions<State>, target: NoInfer<State>): State[] {
  return statesOf(table).filter((state) => table[state].includes(target));
}

export function hasEnded(status: RunStatus): status is FinalStatus {
  return RUN_TRANSITIONS[status].length === 0;
}
