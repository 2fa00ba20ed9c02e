import { type Static, type TSchema, Type } from 'typebox';
import { TOOL_EFFECTS } from '../domain/agent/conversation.ts';
import { anyOf } from '../domain/common/lists.ts';
import { VERDICTS } from '../domain/evidence/verdict.ts';
import { DEFAULT_PIPELINE, OFFERED_PIPELINES, PIPELINE_OPTIONS, runsOn } from '../domain/pipelines/pipelines.ts';
import { SPEC_NAME } from '../domain/project/settings.ts';
import { MODE_NAMES } from '../domain/run/modes.ts';
import { BUDGET_RANGE, TURNS_RANGE } from '../domain/run/options.ts';
import { CAUSES, MAX_MESSAGE_CHARACTERS } from '../domain/run/run.ts';
import { RUN_TRANSITIONS, STAGE_TRANSITIONS, statesOf } from '../domain/run/states.ts';

export const orNull = <Schema extends TSchema>(schema: Schema): Type.TUnion<[Schema, Type.TNull]> =>
  Type.Union([schema, Type.Null()]);
export const maybeText = orNull(Type.String());
const StageStatus = Type.Enum(statesOf(STAGE_TRANSITIONS));

export const RunStatus = Type.Enum(statesOf(RUN_TRANSITIONS));
export const RunId = Type.String({ pattern: '^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$' });
export const ofRun = Type.Object({ id: RunId });
export const NO_RUN = { 404: 'There is no such run.' };
export const RowId = Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER });
export const EventId = Type.Integer({ minimum: 0, maximum: 2 ** 31 - 1 });
export const RepoName = Type.String({
  pattern: '^[\\w-]{1,100}/(?!\\.\\.?$)[\\w.-]{1,100}$',
  description: 'OWNER/NAME',
  'x-rule': 'Write it as owner/name.',
});
export const MessageText = Type.String({ pattern: '\\S', maxLength: MAX_MESSAGE_CHARACTERS });

const NEED_PULL = OFFERED_PIPELINES.filter((name) => !runsOn(name, { isPull: false })).map((name) => `\`${name}\``);

function schemaOf({ pipeline, help, choices }: (typeof PIPELINE_OPTIONS)[number]): TSchema {
  const description = `Only for the \`${pipeline}\` pipeline. ${help}`;
  return Type.Optional(
    choices ? Type.Enum([...choices], { description }) : Type.String({ minLength: 1, maxLength: 60, description }),
  );
}

export const NewRun = Type.Object(
  {
    repo: RepoName,
    task: Type.Optional(
      Type.String({ ...MessageText, description: 'What to do. Without `issue`, an issue is opened with it.' }),
    ),
    issue: Type.Optional(
      Type.Integer({
        minimum: 1,
        maximum: 2 ** 31 - 1,
        description: 'The issue to work on, or the pull request to revise.',
      }),
    ),
    model: Type.Optional(
      Type.String({ pattern: '^\\S+$', maxLength: 300, description: 'A model that the operator allows.' }),
    ),
    pipeline: Type.Optional(
      Type.Enum(OFFERED_PIPELINES, {
        description: `The default is \`${DEFAULT_PIPELINE}\`. With ${anyOf(NEED_PULL)}, \`issue\` must be a pull request.`,
      }),
    ),
    mode: Type.Optional(
      Type.Enum([...MODE_NAMES], { description: 'In `rl` mode nothing is written to GitHub, and nobody is asked.' }),
    ),
    ...(Object.fromEntries(PIPELINE_OPTIONS.map((option) => [option.name, schemaOf(option)])) as object),
    spec: Type.Optional(
      Type.String({ pattern: SPEC_NAME.source, maxLength: 300, description: 'A spec pack, as OWNER/REPO@TAG.' }),
    ),
    debug: Type.Optional(Type.Boolean({ description: 'Keep the workspaces. The `workspace` artifact says where.' })),
    base: Type.Optional(Type.String({ maxLength: 200, description: 'The branch to start from.' })),
    branch: Type.Optional(
      Type.String({ maxLength: 200, description: 'The name of the new branch. If it is taken, a number is added.' }),
    ),
    max_turns: Type.Optional(Type.Integer(TURNS_RANGE)),
    max_budget_usd: Type.Optional(Type.Number(BUDGET_RANGE)),
  },
  { additionalProperties: false },
);

export const Run = Type.Object({
  id: Type.String(),
  repo: Type.String(),
  issue: orNull(Type.Integer()),
  title: Type.String({ description: 'The title of the issue or pull request when the run began.' }),
  pipeline: Type.String(),
  mode: Type.Enum([...MODE_NAMES]),
  spec: maybeText,
  spec_commit: maybeText,
  status: RunStatus,
  error_code: maybeText,
  error_message: maybeText,
  requester: Type.String(),
  channel: Type.Enum([...CAUSES]),
  model: maybeText,
  prompt_version: maybeText,
  branch: maybeText,
  pr_url: maybeText,
  pr_outcome: orNull(Type.Enum(['merged', 'closed'])),
  check_result: orNull(
    Type.Enum(['passed', 'failed'], {
      description:
        '`passed` if the change breaks nothing. A run can have the `status` `passed` though this is `failed`.',
    }),
  ),
  verdict: orNull(
    Type.Enum([...VERDICTS], { description: 'Null before the check, and for runs from before release 0.3.0.' }),
  ),
  reproduced_findings: Type.Integer({
    description: 'How many findings its review reproduced, with the earlier ones that still fail.',
  }),
  retry_of: orNull(Type.String({ description: 'The run that this one repeats or continues.' })),
  cost_usd: orNull(Type.Number({ description: "Null if the model's price is unknown." })),
  turns: Type.Integer(),
  tokens: Type.Object({
    input: Type.Integer({ description: 'Includes cached tokens.' }),
    cached: Type.Integer(),
    output: Type.Integer(),
  }),
  created_at: Type.String(),
  ended_at: maybeText,
  duration_seconds: orNull(Type.Number({ description: 'From its creation to its end, waits included.' })),
});

const Question = Type.Object({
  id: Type.Integer(),
  task: orNull(Type.String({ description: 'The task that asks, in a plan of several tasks.' })),
  kind: Type.Enum(['question', 'plan', 'protection']),
  persona: Type.String(),
  text: Type.String(),
  options: Type.Array(Type.String()),
  default: Type.Optional(Type.String()),
  is_answered: Type.Boolean({ description: 'It has an answer, and closes when the run resumes.' }),
});

const Task = Type.Object({
  id: Type.String(),
  title: Type.String(),
  status: StageStatus,
  depends_on: Type.Array(Type.String()),
  environment: maybeText,
  plan: Type.Integer({ description: '1 for the first plan, 2 for the first replan.' }),
  attempts: Type.Integer({ description: 'Attempts are counted only in runs with several tasks. Otherwise 0.' }),
});

export const RunDetail = Type.Object({
  ...Run.properties,
  settings: orNull(
    Type.Record(Type.String(), Type.Unknown(), { description: 'The repository settings that the run uses.' }),
  ),
  stages: Type.Array(Type.Object({ name: Type.String(), status: StageStatus })),
  tasks: Type.Array(Task),
  artifacts: Type.Array(Type.Object({ kind: Type.String(), key: Type.String(), content: Type.Unknown() })),
  approvals: Type.Array(
    Type.Object({ approver: Type.String(), decision: Type.String(), decided_by: maybeText, comment: Type.String() }),
  ),
  retries: Type.Array(Type.String(), { description: 'The runs that repeat or continue this one.' }),
  question: orNull(Question),
  questions: Type.Array(Question, { description: 'All open questions. `question` is the oldest.' }),
});

export const Event = Type.Object(
  { id: Type.Integer(), type: Type.String(), at: Type.String() },
  { additionalProperties: true },
);

export const Action = Type.Object({
  id: Type.Integer({ description: "The id of the event with the call's result." }),
  at: Type.String(),
  conversation: Type.String(),
  task: maybeText,
  tool: Type.String(),
  input: Type.String({ description: 'The first 300 characters of the input.' }),
  is_error: Type.Boolean(),
  effect: Type.Enum([...TOOL_EFFECTS]),
  attempt: orNull(Type.Integer({ description: "The task's epoch." })),
  lease: orNull(
    Type.Object({
      id: Type.Integer(),
      environment: Type.String(),
      epoch: Type.Integer(),
      before: orNull(Type.Integer({ description: "The id of the environment's newest snapshot before the call." })),
      after: orNull(Type.Integer()),
    }),
  ),
  before: orNull(Type.String({ description: "The workspace's git tree before the call." })),
  after: maybeText,
});

export const BlackboardEntry = Type.Object({
  key: Type.String({ description: "The entry's key in Valkey." }),
  task: maybeText,
  name: Type.String(),
  revision: Type.Integer(),
  value: Type.String(),
});

export const Memory = Type.Object({
  id: Type.Integer(),
  kind: Type.Enum(['note', 'answer', 'failure', 'outcome', 'lesson']),
  text: Type.String(),
  paths: Type.Array(Type.String(), { description: 'For a lesson: the files, folders or globs that it is about.' }),
  link: { ...maybeText, description: 'For a lesson: the comment that taught it.' },
  run_id: maybeText,
  created_at: Type.String(),
});

export const FailedDelivery = Type.Object({
  id: Type.Integer(),
  delivery_id: Type.String(),
  kind: Type.String(),
  error: Type.String(),
  attempts: Type.Integer(),
  received_at: Type.String(),
});

export const Accepted = Type.Object({ accepted: Type.Boolean() });
export const ErrorBody = Type.Object({
  error: Type.Object({
    code: Type.String(),
    message: Type.String(),
    fields: Type.Optional(
      Type.Record(Type.String(), Type.String(), {
        description: 'For each wrong field, by its path, a sentence to show beside it in a form.',
      }),
    ),
  }),
});
export const NextCursor = orNull(Type.String({ description: 'Pass it as `cursor` for the next page.' }));

export type RunBody = Static<typeof Run>;
