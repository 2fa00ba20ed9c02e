import type { AgentResult, TurnCause } from '../../src/domain/agent/turns.ts';
import type { TaskOutline } from '../../src/domain/tasks/task-graph.ts';
import type { RunState } from '../run-state.ts';

/** Runs Duc, the planner. Duc keeps one conversation, so a second plan builds on what the first one found. */
async function askPlanner(run: RunState, cause: TurnCause): Promise<AgentResult> {
  const result = await run.runAgent({ conversation: 'plan', stage: 'plan' }, cause);
  run.status.touch();
  return result;
}

const runPlanner = async (run: RunState, cause: TurnCause): Promise<TaskOutline[]> =>
  (await askPlanner(run, cause)).tasks ?? [];

/** Resolves with true if the plan needs no approval, or a person has given it. */
const askForApproval = async (run: RunState): Promise<boolean> =>
  !run.context.settings.needsPlanApproval || (await run.ask({ from: 'plan' })).reply === 'approval';

/** Plans without a review, until the plan has any approval that it needs. Any other reply goes back to Duc. */
export async function approvedPlan(run: RunState, cause: TurnCause): Promise<TaskOutline[]> {
  let tasks = await runPlanner(run, cause);
  while (tasks.length) {
    const isApproved = await askForApproval(run);
    if (isApproved) break;
    tasks = await runPlanner(run, { kind: 'feedback' });
  }
  return tasks;
}

export async function plan(run: RunState): Promise<void> {
  const { settings, work } = run.context;
  for (let cause: TurnCause = { kind: 'start', files: work }; ; cause = { kind: 'feedback' }) {
    const { tasks = [], shortcut } = await askPlanner(run, cause);
    run.tasks = tasks;
    run.skipsReview = shortcut !== undefined;
    const isReviewed = settings.sequence.includes('review') && !shortcut;
    // A plan may go without a review, but that does not lift the need for approval.
    if (!tasks.length || isReviewed || shortcut === 'accepted' || (await askForApproval(run))) return;
  }
}

/** Reviews and replans until Baron passes the plan and it has any approval that it needs, or until it has no tasks. */
export async function review(run: RunState): Promise<void> {
  const { work } = run.context;
  let wasRejected = false;

  for (let round = 1; run.tasks?.length; round++) {
    const reviewer = { conversation: `review/${round}`, stage: 'review' } as const;
    const { review: verdict } = await run.runAgent(reviewer, { kind: 'start', files: work });
    if (verdict === 'proceed') {
      const isApproved = await askForApproval(run);
      if (isApproved) return;
    }
    if (verdict === 'needs_clarification' || (verdict === 'reject' && wasRejected)) await run.ask({ from: 'review' });
    wasRejected ||= verdict === 'reject';
    run.tasks = await runPlanner(run, { kind: verdict === 'proceed' ? 'feedback' : 'reviewed' });
  }
}
