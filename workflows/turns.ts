import { ChildWorkflowCancellationType, executeChild, workflowInfo } from '@temporalio/workflow';
import type { AgentStage } from '../activities/types.ts';
import type { Agent } from '../src/domain/agent/conversation.ts';
import type { AgentResult, QuestionSource, TurnCause } from '../src/domain/agent/turns.ts';
import { agentTurn } from './agent-turn.ts';
import { stopIfCancelled } from './failures.ts';
import { type OnWait, withLease } from './leasing.ts';

export type AgentRef = Omit<Agent, 'runId' | 'tenancy'> & { stage: AgentStage; environment?: string };

/** Asks a person, and resolves with the question's id once the agent may go on. */
export type Ask = (source: QuestionSource) => Promise<number>;

/** Runs agents' turns, each as a child of the present workflow. */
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
  runAgent({ environment, ...agent }: AgentRef, cause: TurnCause, ask: Ask): Promise<AgentResult> {
    if (!environment) return this.#runAgent(agent, cause, ask);
    const { stage, task, epoch } = agent;
    const holder = `${this.#prefix}${this.#count + 1}-${stage}`;
    return withLease(
      { runId: this.#runId, environment, holder, task, epoch },
      this.#onWait,
      ({ lease, suspendDuring }) =>
        this.#runAgent({ ...agent, tenancy: lease }, cause, (source) => suspendDuring(() => ask(source))),
    );
  }

  async #runAgent(agent: Omit<Agent, 'runId'>, firstCause: TurnCause, ask: Ask): Promise<AgentResult> {
    const { conversation, stage, task, epoch } = agent;
    for (let cause = firstCause; ; ) {
      stopIfCancelled();
      this.#count++;
      const name = `${this.#count}-${stage}`;
      const outcome = await executeChild(agentTurn, {
        workflowId: `${workflowInfo().workflowId}/${name}`,
        cancellationType: ChildWorkflowCancellationType.WAIT_CANCELLATION_COMPLETED,
        args: [{ ...agent, runId: this.#runId, turn: `${this.#prefix}${name}` }, cause],
      });
      if (outcome.kind === 'finished') return outcome;
      cause = {
        kind: 'answered',
        question: await ask({ from: 'tool', conversation, stage, task: epoch ? task : undefined }),
      };
    }
  }
}
