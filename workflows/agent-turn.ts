import { continueAsNew, workflowInfo } from '@temporalio/workflow';
import type { Turn } from '../src/domain/conversation.ts';
import type { Cue, TurnOutcome } from '../src/domain/cue.ts';
import { books, effects } from './activities.ts';
import { fail } from './failures.ts';

const MAX_CORRECTIONS = 2;
/** A worker that takes a turn over replays its history, so that is kept short. */
const MAX_HISTORY_EVENTS = 1500;

interface Position {
  execution: number;
  corrections: number;
}

/**
 * One agent works until it has a result or a question. A question ends the turn, so nothing is left running while
 * a person thinks; the conversation is in Postgres, and the next turn takes it up.
 */
export async function agentTurn(turn: Turn, from: Cue | Position): Promise<TurnOutcome> {
  let { execution, corrections } = 'kind' in from ? { execution: 0, corrections: 0 } : from;
  let hasCalls = 'kind' in from && (await books.input({ ...turn, cue: from }));

  for (;;) {
    if (hasCalls && (await effects.act({ ...turn, execution })) === 'question') return { kind: 'question' };
    if (workflowInfo().historyLength > MAX_HISTORY_EVENTS)
      await continueAsNew<typeof agentTurn>(turn, { execution, corrections });

    execution++;
    const reply = await effects.reason({ ...turn, execution });
    if (reply.kind === 'finished') return reply;
    hasCalls = reply.kind === 'calls';
    if (reply.kind === 'invalid' && ++corrections > MAX_CORRECTIONS) fail(reply.failure);
  }
}
