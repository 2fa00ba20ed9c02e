import type { Cue } from '../../src/domain/cue.ts';
import type { RunState } from '../run-state.ts';

/** Duc keeps one conversation, so a second plan builds on what the first one found. */
async function askDuc(run: RunState, cue: Cue): Promise<void> {
  run.tasks = (await run.converse({ conversation: 'plan', stage: 'plan' }, cue)).tasks;
  run.status.touch();
}

export function plan(run: RunState): Promise<void> {
  return askDuc(run, { kind: 'start', files: run.footing.work });
}

/** Ends with a plan that Baron, and a person if the repository wants one, has let proceed; or with an answer. */
export async function review(run: RunState): Promise<void> {
  const { terms, work } = run.footing;
  let wasRejected = false;

  for (let round = 1; run.tasks?.length; round++) {
    const baron = { conversation: `review/${round}`, stage: 'review' } as const;
    const { review: verdict } = await run.converse(baron, { kind: 'start', files: work });
    if (verdict === 'proceed') {
      if (!terms.needsPlanApproval || (await run.ask({ from: 'plan' })) === 'approval') return;
      await askDuc(run, { kind: 'feedback' });
      continue;
    }
    if (verdict === 'needs_clarification' || wasRejected) await run.ask({ from: 'review' });
    wasRejected ||= verdict === 'reject';
    await askDuc(run, { kind: 'reviewed' });
  }
}
