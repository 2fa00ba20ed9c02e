import { type Static, type TSchema, Type } from 'typebox';
import { type Failure, messageOf } from '../common/errors.ts';
import { describeErrors, parseModelJson, validate } from '../common/validation.ts';
import { WrittenEnv, WrittenServices, WrittenTools } from '../recipe/written.ts';
import { orderTasks } from '../tasks/task-graph.ts';
import { FINISH } from './conversation.ts';
import { sanitize } from './sanitizer.ts';

export const MAX_TASKS = 30;

const Text = (description: string): Type.TString => Type.String({ pattern: '\\S', description });

const Task = Type.Object({
  // The id travels in a header and in workflow ids.
  id: Type.String({ pattern: '^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$', description: 'A short name, unique in the plan.' }),
  title: Text('One line, for the checklist on the thread.'),
  instructions: Text('What to change, where, and how to tell that it works.'),
  depends_on: Type.Optional(Type.Array(Type.String(), { description: 'Ids of the tasks that must be done first.' })),
  environment: Type.Optional(Type.String({ description: 'The name of an environment that the task needs.' })),
});

/** The schemas of the stage results that other stages also read. */
export const RESULT_SCHEMAS = {
  setup: Type.Object({
    summary: Text('How the tests are run, or why they cannot be.'),
    setup: Type.String({ maxLength: 20_000, pattern: '^[^\\x00]*$', description: 'A bash script, or empty.' }),
    check: Type.String({
      maxLength: 20_000,
      pattern: '^[^\\x00]*$',
      description: 'A bash script. Empty if you found none.',
    }),
    tools: Type.Optional(WrittenTools),
    services: Type.Optional(WrittenServices),
    env: Type.Optional(WrittenEnv),
  }),
  plan: Type.Object({
    summary: Text('The cause and the approach, in Markdown. With no tasks: the whole answer to the question.'),
    small: Type.Optional(
      Type.Boolean({
        description: 'True for one task that is plain, local and of little risk. Its plan is not reviewed.',
      }),
    ),
    tasks: Type.Array(Task, { maxItems: MAX_TASKS }),
    title: Type.Optional(Type.String({ description: "With several tasks: the pull request's title, imperative." })),
  }),
  review: Type.Object({
    verdict: Type.Enum(['proceed', 'reject', 'needs_clarification']),
    summary: Text('The reasons for the verdict, in Markdown.'),
    questions: Type.Optional(Type.Array(Type.String(), { description: 'With needs_clarification: what to ask.' })),
  }),
  build: Type.Object({
    title: Text("The pull request's title: imperative, at most 72 characters."),
    summary: Text('What was wrong, what changed and why, in Markdown.'),
    commit_message: Type.Optional(
      Type.String({
        description: "The commit's body: what changed and why, in plain text, with no template or caveats.",
      }),
    ),
    notes: Type.Optional(Type.Array(Type.String(), { description: 'Lasting facts about working in this repository.' })),
    lessons: Type.Optional(
      Type.Array(Type.Object({ text: Type.String(), paths: Type.Array(Type.String()) }), {
        description:
          "Lasting rules that a writer's correction teaches, each with the files, folders or globs that it is for.",
      }),
    ),
    replies: Type.Optional(
      Type.Array(Type.Object({ thread: Type.Integer(), text: Type.String() }), {
        description: 'For each review thread that you were shown: what you did about it.',
      }),
    ),
    publish: Type.Optional(
      Type.Boolean({ description: "True if an earlier run's unfinished changes are now wanted just as they are." }),
    ),
    closes: Type.Optional(Type.Boolean({ description: 'False if the change is only part of what was asked.' })),
    pull_request: Type.Optional(
      Type.Object(
        { title: Type.Optional(Text('Its new title.')), summary: Type.Optional(Text('Its whole new description.')) },
        { description: "Only to correct Pullhand's own open pull request." },
      ),
    ),
  }),
  code_review: Type.Object({
    summary: Text('What the pull request does and what you make of it, in a few sentences of Markdown.'),
    findings: Type.Array(
      Type.Object({
        path: Text("Relative to the repository's root."),
        line: Type.Integer({ minimum: 1, description: "In the pull request's version of the file." }),
        body: Text('What is wrong, when it matters, and what would put it right.'),
        command: Type.Optional(
          Type.String({
            maxLength: 10_000,
            pattern: '^[^\\x00]*$',
            description: 'A bash script that fails because of this fault, and passes without it.',
          }),
        ),
      }),
      { maxItems: 50, description: 'The worst first.' },
    ),
  }),
  reproduce: Type.Object({
    summary: Text('What you tried and saw, in a few sentences. If nothing failed: what the reporter could add.'),
  }),
  verify: Type.Object({
    verdict: Type.Enum(['pass', 'fail']),
    summary: Text('What you ran and saw. With fail: what is wrong, and what would put it right.'),
  }),
  crawl: Type.Object({
    summary: Text('What the code does, how it is tested today, and how tests are run.'),
    files: Type.Array(Type.Object({ path: Type.String(), purpose: Type.String() }), { maxItems: 500 }),
  }),
  cases: Type.Object({
    cases: Type.Array(
      Type.Object({
        name: Text('What the case shows.'),
        target: Text('The file and function under test.'),
        expectation: Text('The input, and the exact result.'),
      }),
      { minItems: 1, maxItems: 300 },
    ),
  }),
  code: Type.Object({
    title: Text("The pull request's title: imperative, at most 72 characters."),
    summary: Text('What the tests cover, and any case that you left out and why, in Markdown.'),
    files: Type.Optional(
      Type.Array(Type.Object({ path: Text("Relative to the repository's root."), content: Type.String() }), {
        maxItems: 100,
        deprecated: true,
        description: 'Whole files, which are then kept in place of what was written in the workspace.',
      }),
    ),
  }),
};

export type ResultOf<Stage extends keyof typeof RESULT_SCHEMAS> = Static<(typeof RESULT_SCHEMAS)[Stage]>;
export type Plan = ResultOf<'plan'>;

export type ResultFailure = Failure & { output: string };

export function schemaFailure(stage: string, output: string): ResultFailure {
  return { code: 'SchemaValidationError', message: `The model's ${stage} result does not fit its schema.`, output };
}

type BegunTask = Pick<Plan['tasks'][number], 'id' | 'title' | 'instructions'>;

/**
 * Returns the plan with its tasks in dependency order, to run after those in `begun`. A replan may repeat a task that
 * has passed or is in progress; that task is dropped, so that it is not done twice.
 */
export function withNewTasks(plan: Plan, begun: BegunTask[]): { plan: Plan } | { problem: string } {
  const isRepeated = (task: BegunTask): boolean =>
    begun.some(
      ({ id, title, instructions }) => id === task.id && (title === task.title || instructions === task.instructions),
    );
  const sorted = orderTasks(
    plan.tasks.filter((task) => !isRepeated(task)),
    begun.map(({ id }) => id),
  );
  return 'problem' in sorted ? sorted : { plan: { ...plan, tasks: sorted.ordered } };
}

export type Reading<Schema extends TSchema> = { result: Static<Schema> } | { failure: ResultFailure };

const notJson = (stage: string, output: string): { failure: ResultFailure } => ({
  failure: { code: 'MalformedLlmOutput', message: `The model's ${stage} result is not JSON.`, output },
});

/** Reads one JSON text as a stage's result. A `finish` call that the model wrote as text counts too. */
export function readJson<Schema extends TSchema>(stage: string, schema: Schema, json: string): Reading<Schema> {
  let parsed: unknown;
  try {
    parsed = parseModelJson(json);
  } catch (error) {
    return notJson(stage, messageOf(error));
  }
  const call = (parsed ?? {}) as { name?: unknown; arguments?: unknown; parameters?: unknown };
  const checked = validate(schema, (call.name === FINISH && (call.arguments ?? call.parameters)) || parsed);
  return 'errors' in checked
    ? { failure: schemaFailure(stage, describeErrors(checked.errors)) }
    : { result: checked.value };
}

/** Reads the result from a reply with no tool call: the last valid JSON object, or else the longest one's errors. */
export function readResult<Schema extends TSchema>(stage: string, schema: Schema, reply: string): Reading<Schema> {
  const objects = sanitize(reply);
  for (const json of objects.toReversed()) {
    const reading = readJson(stage, schema, json);
    if ('result' in reading) return reading;
  }
  const [longest] = objects.toSorted((one, other) => other.length - one.length);
  return longest ? readJson(stage, schema, longest) : notJson(stage, 'it has no tool call and no JSON object');
}
