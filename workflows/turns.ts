import { ChildWorkflowCancellationType, executeChild, workflowInfo } from '@temporalio/workflow';
import type { Agent } from '../src/domain/conversation.ts';
import type { Cue, QuestionSource, Verdict } from '../src/domain/cue.ts';
import { agentTurn } from './agent-turn.ts';
import { stopIfCancelled } from './failures.ts';

export type Speaker = Omit<Agent, 'runId'>;

/** Resolves with the question's id, once the agent may go on. */
export type Ask = (source: QuestionSource) => Promise<number>;

/** Gives agents their turns, each as a child of the present workflow. */
export class Turns {
  readonly #runId: string;
  readonly #prefix: string;
  #count = 0;

  /** `prefix` keeps the names of this workflow's turns apart from the run's others. */
  constructor(runId: string, prefix = '') {
    this.#runId = runId;
    this.#prefix = prefix;
  }

  /** Lets an agent work until it has a result, through as many questions as it asks. */
  async converse(speaker: Speaker, firstCue: Cue, ask: Ask): Promise<Verdict> {
    const { conversation, stage, task, epoch } = speaker;
    for (let cue = firstCue; ; ) {
      stopIfCancelled();
      const name = `${++this.#count}-${stage}`;
      const outcome = await executeChild(agentTurn, {
        workflowId: `${workflowInfo().workflowId}/${name}`,
        cancellationType: ChildWorkflowCancellationType.WAIT_CANCELLATION_COMPLETED,
        args: [{ ...speaker, runId: this.#runId, turn: `${this.#prefix}${name}` }, cue],
      });
      if (outcome.kind === 'finished') return outcome;
      cue = {
        kind: 'answered',
        question: await ask({ from: 'tool', conversation, stage, task: epoch ? task : undefined }),
      };
    }
  }
}
