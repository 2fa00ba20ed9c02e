import {
  type CalendarSpec,
  Client,
  Connection,
  DAYS_OF_WEEK,
  MONTHS,
  ScheduleAlreadyRunning,
  ScheduleNotFoundError,
  WorkflowExecutionAlreadyStartedError,
  WorkflowNotFoundError,
} from '@temporalio/client';
import type { Duration } from '@temporalio/common';
import { AUTOMATION_WORKFLOW, type AutomationRef } from '../domain/run/automations.ts';
import { readCron } from '../domain/run/cron.ts';
import {
  ADMITTED_SIGNAL,
  HUMAN_INPUT_SIGNAL,
  type HumanInput,
  RUN_WORKFLOW,
  type RunStart,
} from '../domain/run/run.ts';
import { clientOptions, type TemporalAddress } from './connection.ts';

const DEADLINE_MS = 8000;
/** Pages are small, since the embedded Temporal does nothing else while it reads one. */
const PAGE_SIZE = 200;

export const workflowIdOf = (runId: string): string => `run-${runId}`;

/** The run that a workflow, or a child of one, belongs to. */
export const runIdOf = (workflowId: string): string | undefined => workflowId.match(/^run-([\da-f-]{36})(\/|$)/)?.[1];

/** Tries once, on a new connection. The SDK's retries would hide why it failed behind a missed deadline. */
export async function probeTemporal(target: TemporalAddress): Promise<void> {
  const connection = Connection.lazy({ ...clientOptions(target), interceptors: [] });
  await connection
    .withDeadline(Date.now() + DEADLINE_MS, () =>
      connection.workflowService.describeNamespace({ namespace: target.namespace }),
    )
    .finally(() => connection.close());
}

/**
 * Converts a cron line to calendars. Temporal's own parser needs both day fields to match, whereas cron needs either.
 */
function calendarsOf(cron: string): CalendarSpec[] {
  const read = readCron(cron);
  if ('problem' in read) throw new Error(`A stored schedule ${read.problem}`);
  return read.calendars.map(({ month, dayOfWeek, ...calendar }) => ({
    ...calendar,
    month: MONTHS.filter((_, index) => month.includes(index + 1)),
    dayOfWeek: DAYS_OF_WEEK.filter((_, index) => dayOfWeek.includes(index)),
  }));
}

/** The runs' workflows, as the webhook handlers and the API control them. Each call may be repeated. */
export class RunWorkflows {
  readonly #connection: Connection;
  readonly #client: Client;
  readonly #target: TemporalAddress;

  constructor(target: TemporalAddress) {
    this.#target = target;
    this.#connection = Connection.lazy({ ...clientOptions(target), connectTimeout: DEADLINE_MS });
    this.#client = new Client({ connection: this.#connection, namespace: target.namespace });
  }

  /** Calls Temporal with a deadline. Returns undefined if the workflow or schedule is missing, or already exists. */
  async #call<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await this.#connection.withDeadline(Date.now() + DEADLINE_MS, work);
    } catch (error) {
      if (
        [
          WorkflowNotFoundError,
          WorkflowExecutionAlreadyStartedError,
          ScheduleAlreadyRunning,
          ScheduleNotFoundError,
        ].some((kind) => error instanceof kind)
      )
        return undefined;
      throw error;
    }
  }

  async start(start: RunStart): Promise<void> {
    await this.#call(() =>
      this.#client.workflow.start(RUN_WORKFLOW, {
        workflowId: workflowIdOf(start.runId),
        workflowIdReusePolicy: 'REJECT_DUPLICATE',
        taskQueue: this.#target.taskQueue,
        args: [start],
      }),
    );
  }

  async signal(runId: string, input: HumanInput): Promise<void> {
    await this.#call(() => this.#client.workflow.getHandle(workflowIdOf(runId)).signal(HUMAN_INPUT_SIGNAL, input));
  }

  async signalAdmitted(runId: string): Promise<void> {
    await this.#call(() => this.#client.workflow.getHandle(workflowIdOf(runId)).signal(ADMITTED_SIGNAL));
  }

  #scheduleIdOf(workflowType: string): string {
    return `${this.#target.taskQueue}-${workflowType}`;
  }

  /** Creates a schedule that starts this workflow at an interval, unless the schedule exists. */
  async ensureSchedule(workflowType: string, every: Duration): Promise<void> {
    const { taskQueue } = this.#target;
    const action = { type: 'startWorkflow', workflowType, taskQueue, workflowExecutionTimeout: every } as const;
    await this.#call(() =>
      this.#client.schedule.create({
        scheduleId: this.#scheduleIdOf(workflowType),
        spec: { intervals: [{ every }] },
        action,
      }),
    );
  }

  #automationId({ repoId, name }: AutomationRef): string {
    return this.#scheduleIdOf(`automation-${repoId}-${name}`);
  }

  /** Has Temporal fire the automation at the times of this cron line, in place of any earlier one. */
  async scheduleAutomation({ repoId, name }: AutomationRef, cron: string): Promise<void> {
    const scheduleId = this.#automationId({ repoId, name });
    const spec = { calendars: calendarsOf(cron) };
    const created = await this.#call(() =>
      this.#client.schedule.create({
        scheduleId,
        spec,
        action: {
          type: 'startWorkflow',
          workflowType: AUTOMATION_WORKFLOW,
          taskQueue: this.#target.taskQueue,
          args: [{ repoId, name }],
        },
        // A run that was missed while Temporal was down starts late, for up to a day.
        policies: { catchupWindow: '1 day' },
      }),
    );
    if (!created)
      await this.#call(() => this.#client.schedule.getHandle(scheduleId).update((old) => ({ ...old, spec })));
  }

  async unscheduleAutomation(automation: AutomationRef): Promise<void> {
    await this.#call(() => this.#client.schedule.getHandle(this.#automationId(automation)).delete());
  }

  async triggerSchedule(workflowType: string): Promise<void> {
    await this.#call(() => this.#client.schedule.getHandle(this.#scheduleIdOf(workflowType)).trigger());
  }

  async cancel(runId: string): Promise<void> {
    await this.#call(() => this.#client.workflow.getHandle(workflowIdOf(runId)).cancel());
  }

  async stateOf(runId: string): Promise<'running' | 'closed' | 'unknown'> {
    const description = await this.#call(() => this.#client.workflow.getHandle(workflowIdOf(runId)).describe());
    if (!description) return 'unknown';
    return description.status.name === 'RUNNING' ? 'running' : 'closed';
  }

  /** Returns the runs that Temporal lists as open. The list lags, so confirm with `stateOf`. */
  async listedRunIds(): Promise<Set<string>> {
    const { namespace, taskQueue } = this.#target;
    const query = `ExecutionStatus = "Running" AND WorkflowType = "${RUN_WORKFLOW}" AND TaskQueue = ${JSON.stringify(taskQueue)}`;
    const ids: string[] = [];
    let nextPageToken: Uint8Array | undefined;
    do {
      const request = { namespace, query, pageSize: PAGE_SIZE, nextPageToken };
      const page = await this.#call(() => this.#connection.workflowService.listWorkflowExecutions(request));
      ids.push(...(page?.executions ?? []).flatMap(({ execution }) => runIdOf(execution?.workflowId ?? '') ?? []));
      nextPageToken = page?.nextPageToken;
    } while (nextPageToken?.length);
    return new Set(ids);
  }

  async ping(): Promise<void> {
    await this.#call(() => this.#connection.workflowService.describeNamespace({ namespace: this.#target.namespace }));
  }

  async hasWorker(): Promise<boolean> {
    const { namespace, taskQueue: name } = this.#target;
    const queue = await this.#call(() =>
      this.#connection.workflowService.describeTaskQueue({ namespace, taskQueue: { name } }),
    );
    return Boolean(queue?.pollers.length);
  }

  close(): Promise<void> {
    return this.#connection.close();
  }
}
