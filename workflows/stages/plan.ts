import type { Cue } from '../../src/domain/cue.ts';
import type { RunState } from '../run-state.ts';

/** Duc keeps one conversation, so a second plan builds on what the first one found. */
async function askDuc(run: RunState, cue: Cue): Promise<void> {
  run.tasks = (await run.converse({ conversation: 'plan', stage: 'plan' }, cue)).tasks;
  run.status.touch();
}

/** True once the plan may be built. A reply instead of approval goes to Duc. */
async function isApproved(run: RunState): Promise<boolean> {
  if (!run.footing.terms.needsPlanApproval || (await run.ask({ from: 'plan' })) === 'approval') return true;
  await askDuc(run, { kind: 'feedback' });
  return false;
}

export async function plan(run: RunState): Promise<void> {
  await askDuc(run, { kind: 'start', files: run.footing.work });
  // A sequence may leave the review out, but that does not lift the need for approval.
  if (run.footing.terms.sequence.includes('review')) return;
  while (run.tasks?.length) if (await isApproved(run)) return;
}

/** Ends with a plan that Baron, and a person if the repository wants one, has let proceed; or with an answer. */
export async function review(run: RunState): Promise<void> {
  const { work } = run.footing;
  let wasRejected = false;

  for (let round = 1; run.tasks?.length; round++) {
    const baron = { conversation: `review/${round}`, stage: 'review' } as const;
    const { review: verdict } = await run.converse(baron, { kind: 'start', files: work });
    if (verdict === 'proceed') {
      if (await isApproved(run)) return;
      continue;
    }
    if (verdict === 'needs_clarification' || wasRejected) await run.ask({ from: 'review' });
    wasRejected ||= verdict === 'reject';
    await askDuc(run, { kind: 'reviewed' });
  }
}
