// A run's `status` is `passed` whenever it got to its end, whatever the check said. An outcome combines the status and
// the check's result, for display.
import { isPipeline, onlyChecks, PIPELINES } from '../domain/pipelines/pipelines.ts';
import { MODES } from '../domain/run/modes.ts';
import type { RunStatus, StageStatus } from '../domain/run/states.ts';
import type { Run } from './requests.ts';

type CheckOutcome = 'check_failed' | 'not_checked' | 'needs_attention';
export type RunOutcome = RunStatus | CheckOutcome;
export type StageOutcome = StageStatus | 'not_checked' | 'needs_attention';

type Checked = Pick<Run, 'status' | 'check_result'> & Partial<Pick<Run, 'verdict' | 'reproduced_findings'>>;

/** Returns true if a model works in the run's pipeline. */
export const hasAgents = ({ pipeline }: Pick<Run, 'pipeline'>): boolean =>
  !(isPipeline(pipeline) && PIPELINES[pipeline].hasNoAgent);

/** Returns true if the run's pipeline looks at a pull request, and changes no file. */
export const isCheckOnly = ({ pipeline }: Pick<Run, 'pipeline'>): boolean =>
  isPipeline(pipeline) && onlyChecks(pipeline);

/** Returns true if the run's pipeline adds to a pull request that exists already. */
export const isRevision = ({ pipeline }: Pick<Run, 'pipeline'>): boolean =>
  isPipeline(pipeline) && Boolean(PIPELINES[pipeline].revises);

/** A run that only answered a question had nothing to check, and has passed. `figuresBy` counts by the same rule. */
export function outcomeOf(run: Checked & Pick<Run, 'pr_url' | 'pipeline' | 'mode'>): RunOutcome {
  if (run.status !== 'passed') return run.status;
  if (run.check_result === 'failed') return 'check_failed';
  if (run.verdict === 'needs_attention' || run.reproduced_findings) return 'needs_attention';
  if (run.check_result === 'passed') return 'passed';
  return run.pr_url || isCheckOnly(run) || !MODES[run.mode].usesGitHub ? 'not_checked' : 'passed';
}

/**
 * The `check` stage is shown with the run's last result. Its stored status can differ: release 0.1.0 always stored
 * `passed`, and publishing checks again after it has caught up with a push.
 */
export function stageOutcomeOf(run: Checked, { name, status }: { name: string; status: StageStatus }): StageOutcome {
  const isSettled = status === 'passed' || (status === 'failed' && run.status === 'passed');
  if (name === 'code_review' && isSettled && run.reproduced_findings) return 'needs_attention';
  if (name !== 'check' || !isSettled) return status;
  return run.verdict === 'needs_attention' ? run.verdict : (run.check_result ?? 'not_checked');
}
