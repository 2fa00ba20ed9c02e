import { Client, Connection, WorkflowNotFoundError } from '@temporalio/client';
import { runIdOf, workflowIdOf } from './client.ts';
import { clientOptions, type TemporalAddress } from './connection.ts';

/** Inspects all runs' workflows at once, which only a restore calls for. */
export class WorkflowSurvey {
  readonly #client: Client;
  readonly #taskQueue: string;

  constructor(target: TemporalAddress) {
    this.#client = new Client({ connection: Connection.lazy(clientOptions(target)), namespace: target.namespace });
    this.#taskQueue = target.taskQueue;
  }

  /**
   * Returns when a worker last advanced the workflow. Timers, timeouts and signals do not count: they write nothing to
   * Postgres.
   */
  async #lastWorkedAt(workflowId: string): Promise<number> {
    const { events } = await this.#client.workflow.getHandle(workflowId).fetchHistory();
    const last = events?.findLast(
      (event) =>
        event.workflowTaskCompletedEventAttributes ??
        event.activityTaskCompletedEventAttributes ??
        // These two events cover work by a child or an earlier execution, which has closed and so is not listed.
        event.childWorkflowExecutionCompletedEventAttributes ??
        event.workflowExecutionStartedEventAttributes?.continuedExecutionRunId,
    );
    return Number(last?.eventTime?.seconds ?? 0) * 1000 + Math.floor((last?.eventTime?.nanos ?? 0) / 1e6);
  }

  /** Returns the workflow, if it is open, and all that are open under it. */
  async #openWithDescendants(workflowId: string): Promise<string[]> {
    try {
      const { status, raw } = await this.#client.workflow.getHandle(workflowId).describe();
      if (status.name !== 'RUNNING') return [];
      const children = (raw.pendingChildren ?? []).map((child) => this.#openWithDescendants(child.workflowId ?? ''));
      return [workflowId, ...(await Promise.all(children)).flat()];
    } catch (error) {
      if (error instanceof WorkflowNotFoundError) return [];
      throw error;
    }
  }

  /**
   * Returns each run that is open in Temporal, with the time when a worker last advanced it or one of its children.
   * Temporal's list lags, also in a backup, so the `expected` runs are looked up by id.
   */
  async openRuns(expected: string[] = []): Promise<Map<string, number>> {
    const workflowIds = new Set<string>();
    const query = `ExecutionStatus = "Running" AND TaskQueue = ${JSON.stringify(this.#taskQueue)}`;
    for await (const { workflowId } of this.#client.workflow.list({ query })) workflowIds.add(workflowId);
    for (const runId of expected)
      for (const id of await this.#openWithDescendants(workflowIdOf(runId))) workflowIds.add(id);

    const runs = new Map<string, number>();
    for (const workflowId of workflowIds) {
      const runId = runIdOf(workflowId);
      if (runId) runs.set(runId, Math.max(runs.get(runId) ?? 0, await this.#lastWorkedAt(workflowId)));
    }
    return runs;
  }

  async terminate(runId: string, reason: string): Promise<void> {
    const handle = this.#client.workflow.getHandle(workflowIdOf(runId));
    // The workflow may be listed though it has closed.
    if ((await handle.describe()).status.name === 'RUNNING') await handle.terminate(reason);
  }

  close(): Promise<void> {
    return this.#client.connection.close();
  }
}
