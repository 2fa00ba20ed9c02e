import { books, effects } from '../activities.ts';
import type { RunState } from '../run-state.ts';
import { rework } from './build.ts';

/** Ends with evidence for the work as it then is. A check that still fails does not stop the run: it makes a draft. */
export async function check(run: RunState): Promise<void> {
  const { runId, footing } = run;
  const { sequence, fixRounds } = footing.terms;

  for (;;) {
    const result = sequence.includes('check') && (await effects.runCheck({ runId, files: footing.work }));
    if (await books.hasUnheardWords({ runId })) await rework(run, { kind: 'feedback', files: footing.work });
    else if (result === 'failed' && run.fixRoundsUsed++ < fixRounds)
      await rework(run, { kind: 'check_failed', files: footing.work });
    else return;
  }
}
