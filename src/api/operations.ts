import { Type } from 'typebox';
import { AUTOMATION_OPERATIONS } from './automation-operations.ts';
import { ENVIRONMENT_OPERATIONS } from './environment-operations.ts';
import { INSPECTION_OPERATIONS } from './inspection-operations.ts';
import type { Operation } from './operation.ts';
import { OUTPUT_OPERATIONS } from './output-operations.ts';
import {
  Accepted,
  Action,
  BlackboardEntry,
  Event,
  EventId,
  FailedDelivery,
  Memory,
  MessageText,
  NewRun,
  NextCursor,
  NO_RUN,
  ofRun,
  RepoName,
  RowId,
  Run,
  RunDetail,
  RunId,
  RunStatus,
} from './schemas.ts';
import { SESSION_OPERATIONS } from './session-operations.ts';

const limit = (byDefault: number, maximum: number): Type.TOptional<Type.TInteger> =>
  Type.Optional(Type.Integer({ minimum: 1, maximum: maximum, default: byDefault }));
const idempotency = (description: string): Type.TObject<{ 'idempotency-key': Type.TOptional<Type.TString> }> =>
  Type.Object({ 'idempotency-key': Type.Optional(Type.String({ minLength: 1, maxLength: 255, description })) });
const ofRow = Type.Object({ id: RowId });
const RUN_REQUEST = { 202: 'The request is stored, and will be processed.', ...NO_RUN, 409: 'The run has ended.' };
const START = {
  409: '`RunActive`: the thread has an active run.',
  422: '`RepoNotOnboarded`',
  429: '`RateLimitExceeded`',
  502: 'GitHub failed.',
};

export const OPERATIONS = {
  createRun: {
    method: 'post',
    path: '/v1/runs',
    access: 'repository',
    summary: 'Start a run',
    body: NewRun,
    result: Run,
    headers: idempotency('Repeating a key within 24 hours returns the first run.'),
    statuses: { 201: 'The new run.', 200: 'The run that this key has already started.', ...START },
  },
  listRuns: {
    method: 'get',
    path: '/v1/runs',
    access: 'signed_in',
    summary: 'List or search runs, newest first',
    statuses: { 200: 'One page.' },
    query: Type.Object({
      repo: Type.Optional(RepoName),
      status: Type.Optional(RunStatus),
      waits_for: Type.Optional(
        Type.Enum(['person'], {
          description: 'Only runs with an open question, even if other tasks are still running.',
        }),
      ),
      q: Type.Optional(
        Type.String({
          maxLength: 200,
          description:
            "Words that each start a word of a run's title, request, repository or error code; its requester's login; `#` and its issue's or pull request's number; its id; or the address of its page, thread or repository.",
        }),
      ),
      id: Type.Optional(Type.String({ maxLength: 36, description: 'Only runs whose id starts with this.' })),
      cursor: Type.Optional(RunId),
      limit: limit(50, 200),
    }),
    result: Type.Object({ runs: Type.Array(Run), next_cursor: NextCursor }),
  },
  getRun: {
    method: 'get',
    path: '/v1/runs/{id}',
    summary: 'Read a run with all its details',
    params: ofRun,
    result: RunDetail,
    statuses: { 200: 'The run.', ...NO_RUN },
  },
  listEvents: {
    method: 'get',
    path: '/v1/runs/{id}/events',
    summary: "Read or follow a run's events",
    params: ofRun,
    canStream: true,
    query: Type.Object({ cursor: Type.Optional(EventId), limit: limit(2000, 2000) }),
    headers: Type.Object({ 'last-event-id': Type.Optional(EventId) }),
    result: Type.Object({ events: Type.Array(Event), next_cursor: NextCursor }),
    statuses: {
      200: 'One page; or, as `text/event-stream`, all of them until the run ends.',
      ...NO_RUN,
      429: 'Too many streams are open.',
    },
  },
  listActions: {
    method: 'get',
    path: '/v1/runs/{id}/actions',
    summary: "Read a run's ledger of tool calls",
    params: ofRun,
    query: Type.Object({ cursor: Type.Optional(EventId), limit: limit(500, 500) }),
    result: Type.Object({ actions: Type.Array(Action), next_cursor: NextCursor }),
    statuses: { 200: 'One page, oldest first.', ...NO_RUN },
  },
  readBlackboard: {
    method: 'get',
    path: '/v1/runs/{id}/blackboard',
    summary: "Read a run's blackboard",
    params: ofRun,
    result: Type.Object({ entries: Type.Array(BlackboardEntry) }),
    statuses: { 200: 'The newest revision of each entry.', ...NO_RUN },
  },
  rebuildBlackboard: {
    method: 'post',
    path: '/v1/runs/{id}/blackboard/rebuild',
    access: 'operator',
    summary: 'Rebuild the blackboard in Valkey from Postgres',
    params: ofRun,
    result: Type.Object({ entries: Type.Integer() }),
    statuses: { 200: 'How many entries were written.', ...NO_RUN, 503: 'Valkey does not answer.' },
  },
  sendInput: {
    method: 'post',
    path: '/v1/runs/{id}/input',
    summary: 'Answer or steer a run',
    params: ofRun,
    headers: idempotency('A request that is repeated with the same key counts once.'),
    result: Accepted,
    statuses: {
      ...RUN_REQUEST,
      409: 'The run has ended, the question is closed, or it is unclear which one is answered.',
    },
    body: Type.Object(
      {
        text: MessageText,
        question: Type.Optional(
          Type.Integer({
            minimum: 1,
            description: 'The id of the question to answer. With it, a repeated answer counts once.',
          }),
        ),
        steers: Type.Optional(Type.Boolean({ description: 'The text answers no question, even if one is open.' })),
      },
      { additionalProperties: false },
    ),
  },
  approveRun: {
    method: 'post',
    path: '/v1/runs/{id}/approve',
    summary: 'Approve a plan, or another try at a refused branch',
    params: ofRun,
    query: Type.Object({
      question: Type.Optional(
        Type.Integer({ minimum: 1, description: 'The id of the question that was read. No later one is approved.' }),
      ),
    }),
    result: Accepted,
    statuses: { ...RUN_REQUEST, 409: 'The run has ended, is not waiting for approval, or the question is closed.' },
  },
  cancelRun: {
    method: 'post',
    path: '/v1/runs/{id}/cancel',
    summary: 'Cancel a run',
    params: ofRun,
    result: Accepted,
    statuses: RUN_REQUEST,
  },
  retryRun: {
    method: 'post',
    path: '/v1/runs/{id}/retry',
    summary: 'Retry a run from scratch',
    params: ofRun,
    result: Run,
    statuses: { 201: 'The new run.', ...NO_RUN, ...START },
  },
  listMemory: {
    method: 'get',
    path: '/v1/memory',
    access: 'repository',
    summary: "List or search a repository's memory",
    statuses: { 200: 'One page, newest first.' },
    query: Type.Object({
      repo: RepoName,
      q: Type.Optional(
        Type.String({ maxLength: 1000, description: "Words that are all in a memory's text or paths." }),
      ),
      cursor: Type.Optional(RowId),
      limit: limit(50, 200),
    }),
    result: Type.Object({ memories: Type.Array(Memory), next_cursor: NextCursor }),
  },
  deleteMemory: {
    method: 'delete',
    path: '/v1/memory/{id}',
    access: 'signed_in',
    summary: 'Delete a memory',
    params: ofRow,
    result: Accepted,
    statuses: { 200: 'It is deleted.', 404: 'There is no such memory.' },
  },
  ...ENVIRONMENT_OPERATIONS,
  listDeadLetters: {
    method: 'get',
    path: '/v1/dead-letters',
    access: 'operator',
    summary: 'List deliveries and runs that failed after all retries',
    statuses: { 200: 'The newest of each.' },
    query: Type.Object({ limit: limit(50, 200) }),
    result: Type.Object({ deliveries: Type.Array(FailedDelivery), runs: Type.Array(Run) }),
  },
  replayDelivery: {
    method: 'post',
    path: '/v1/deliveries/{id}/replay',
    access: 'operator',
    summary: 'Dispatch a failed delivery again',
    params: ofRow,
    result: Accepted,
    statuses: { 202: 'The delivery is queued again.', 404: 'No failed delivery has this id.' },
  },
  ...INSPECTION_OPERATIONS,
  ...SESSION_OPERATIONS,
  ...AUTOMATION_OPERATIONS,
  ...OUTPUT_OPERATIONS,
} as const satisfies Record<string, Operation>;
