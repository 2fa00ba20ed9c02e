import { Client, Connection, WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/client';
import { HUMAN_INPUT_SIGNAL, type HumanInput, RUN_WORKFLOW, type RunStart } from '../domain/run.ts';

export interface TemporalAddress {
  address: string;
  namespace: string;
  taskQueue: string;
}

const DEADLINE_MS = 8000;

export const workflowIdOf = (runId: string): string => `run-${runId}`;

/** The runs' workflows, as front doors see them. Each call may be repeated. */
export class RunWorkflows {
  readonly #connection: Connection;
  readonly #client: Client;
  readonly #place: TemporalAddress;

  constructor(place: TemporalAddress) {
    this.#place = place;
    this.#connection = Connection.lazy({ address: place.address, connectTimeout: DEADLINE_MS });
    this.#client = new Client({ connection: this.#connection, namespace: place.namespace });
  }

  /** Gives `undefined` where the workflow's state makes the call pointless. */
  async #call<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await this.#connection.withDeadline(Date.now() + DEADLINE_MS, work);
    } catch (error) {
      if (error instanceof WorkflowNotFoundError || error instanceof WorkflowExecutionAlreadyStartedError)
        return undefined;
      throw error;
    }
  }

  async start(start: RunStart): Promise<void> {
    await this.#call(() =>
      this.#client.workflow.start(RUN_WORKFLOW, {
        workflowId: workflowIdOf(start.runId),
        workflowIdReusePolicy: 'REJECT_DUPLICATE',
        taskQueue: this.#place.taskQueue,
        args: [start],
      }),
    );
  }

  async signal(runId: string, input: HumanInput): Promise<void> {
    await this.#call(() => this.#client.workflow.getHandle(workflowIdOf(runId)).signal(HUMAN_INPUT_SIGNAL, input));
  }

  async cancel(runId: string): Promise<void> {
    await this.#call(() => this.#client.workflow.getHandle(workflowIdOf(runId)).cancel());
  }

  async stateOf(runId: string): Promise<'running' | 'closed' | 'unknown'> {
    const description = await this.#call(() => this.#client.workflow.getHandle(workflowIdOf(runId)).describe());
    if (!description) return 'unknown';
    return description.status.name === 'RUNNING' ? 'running' : 'closed';
  }

  async ping(): Promise<void> {
    await this.#call(() => this.#connection.workflowService.describeNamespace({ namespace: this.#place.namespace }));
  }

  close(): Promise<void> {
    return this.#connection.close();
  }
}
