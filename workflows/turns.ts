import { ChildWorkflowCancellationType, executeChild, workflowInfo } from '@temporalio/workflow';
import type { AgentStage } from '../activities/types.ts';
import type { Agent } from '../src/domain/agent/conversation.ts';
import type { Cue, QuestionSource, Verdict } from '../src/domain/agent/cue.ts';
import { agentTurn } from './agent-turn.ts';
import { stopIfCancelled } from './failures.ts';
import { type OnWait, withLease } from './leasing.ts';

export type Speaker = Omit<Agent, 'runId' | 'tenancy'> & { stage: AgentStage; environment?: string };

/** Resolves with the question's id, once the agent may go on. */
export type Ask = (source: QuestionSource) => Promise<number>;

/** Gives agents their turns, each as a child of the present workflow. */
export class Turns {
  readonly #runId: string;
  readonly #prefix: string;
  readonly #onWait: OnWait;
  #count = 0;

  /** `prefix` keeps the names of this workflow's turns apart from the run's others. */
  constructor(runId: string, onWait: OnWait, prefix = '') {
    this.#onWait = onWait;
    this.#runId = runId;
    this.#prefix = prefix;
  }

  /** Lets an agent work until it has a result, through as many questions as it asks. */
  converse({ environment, ...speaker }: Speaker, cue: Cue, ask: Ask): Promise<Verdict> {
    if (!environment) return this.#converse(speaker, cue, ask);
    const { stage, task, epoch } = speaker;
    const holder = `${this.#prefix}${this.#count + 1}-${stage}`;
    return withLease({ runId: this.#runId, environment, holder, task, epoch }, this.#onWait, ({ tenancy, held }) =>
      this.#converse({ ...speaker, tenancy }, cue, (source) => held(() => ask(source))),
    );
  }

  async #converse(speaker: Omit<Agent, 'runId'>, firstCue: Cue, ask: Ask): Promise<Verdict> {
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
