import { Client, Connection } from '@temporalio/client';
import { runIdOf, workflowIdOf } from './client.ts';
import { clientOptions, type TemporalAddress } from './connection.ts';

/** Looks over all runs' workflows at once, which only a restore calls for. */
export class WorkflowSurvey {
  readonly #client: Client;
  readonly #taskQueue: string;

  constructor(place: TemporalAddress) {
    this.#client = new Client({ connection: Connection.lazy(clientOptions(place)), namespace: place.namespace });
    this.#taskQueue = place.taskQueue;
  }

  /** Timers, timeouts and signals do not count: they need no worker, and so leave nothing in Postgres. */
  async #lastWorkedAt(workflowId: string): Promise<number> {
    const { events } = await this.#client.workflow.getHandle(workflowId).fetchHistory();
    const last = events?.findLast(
      (event) =>
        event.workflowTaskCompletedEventAttributes ??
        event.activityTaskCompletedEventAttributes ??
        // These two stand for the work of a workflow that has closed, and so is not listed.
        event.childWorkflowExecutionCompletedEventAttributes ??
        event.workflowExecutionStartedEventAttributes?.continuedExecutionRunId,
    );
    return Number(last?.eventTime?.seconds ?? 0) * 1000 + Math.floor((last?.eventTime?.nanos ?? 0) / 1e6);
  }

  /** Each run that Temporal holds open, with the time when a worker last took it, or one of its tasks or turns, further. */
  async openRuns(): Promise<Map<string, number>> {
    const runs = new Map<string, number>();
    const query = `ExecutionStatus = "Running" AND TaskQueue = ${JSON.stringify(this.#taskQueue)}`;
    for await (const { workflowId } of this.#client.workflow.list({ query })) {
      const runId = runIdOf(workflowId);
      if (runId) runs.set(runId, Math.max(runs.get(runId) ?? 0, await this.#lastWorkedAt(workflowId)));
    }
    return runs;
  }

  async terminate(runId: string, reason: string): Promise<void> {
    const handle = this.#client.workflow.getHandle(workflowIdOf(runId));
    // The list above lags a little behind.
    if ((await handle.describe()).status.name === 'RUNNING') await handle.terminate(reason);
  }

  close(): Promise<void> {
    return this.#client.connection.close();
  }
}
