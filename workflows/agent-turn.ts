import { continueAsNew, patched, workflowInfo } from '@temporalio/workflow';
import type { Position } from '../activities/types.ts';
import type { Turn } from '../src/domain/agent/conversation.ts';
import type { TurnCause, TurnOutcome } from '../src/domain/agent/turns.ts';
import { activities, localActivities } from './activities.ts';
import { fail } from './failures.ts';

const MAX_CORRECTIONS = 2;
/**
 * Release 0.1.0 continued a turn as new past this length. Newer turns do not, because a cancel would not reach them.
 */
const MAX_HISTORY_EVENTS = 1500;

type Progress = Position & { corrections: number };

/**
 * One agent works until it has a result or a question. A question ends the turn, so nothing is left running while
 * a person thinks; the conversation is in Postgres, and the next turn takes it up.
 */
export async function agentTurn(turn: Turn, from: TurnCause | Progress): Promise<TurnOutcome> {
  let { execution, hasCalls, corrections } =
    'kind' in from
      ? { execution: 0, hasCalls: await localActivities.input({ ...turn, cue: from }), corrections: 0 }
      : from;

  while (workflowInfo().historyLength <= MAX_HISTORY_EVENTS || patched('one-history-for-a-turn')) {
    const outcome = await activities.advance({ ...turn, execution, hasCalls });
    if (outcome.kind === 'finished' || outcome.kind === 'question') return outcome;
    if (outcome.kind === 'invalid') {
      corrections++;
      if (corrections > MAX_CORRECTIONS) fail(outcome.failure);
    }
    execution = outcome.execution;
    hasCalls = outcome.kind === 'calls';
  }
  return continueAsNew<typeof agentTurn>(turn, { execution, hasCalls, corrections });
}
