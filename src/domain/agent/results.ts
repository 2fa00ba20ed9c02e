import { type Static, Type } from 'typebox';
import { type Failure, messageOf } from '../common/errors.ts';
import { describeErrors, parseModelJson, validate } from '../common/validation.ts';
import { orderTasks } from '../tasks/task-graph.ts';
import type { AgentStage } from './personas.ts';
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

export const RESULT_SCHEMAS = {
  plan: Type.Object({
    summary: Text('The cause and the approach, in Markdown. With no tasks: the whole answer to the question.'),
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
    notes: Type.Optional(Type.Array(Type.String(), { description: 'Lasting facts about working in this repository.' })),
    replies: Type.Optional(
      Type.Array(Type.Object({ thread: Type.Integer(), text: Type.String() }), {
        description: 'For each review thread that you were shown: what you did about it.',
      }),
    ),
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
    files: Type.Array(Type.Object({ path: Text("Relative to the repository's root."), content: Type.String() }), {
      minItems: 1,
      maxItems: 100,
    }),
  }),
} satisfies Record<AgentStage, Type.TSchema>;

export type ResultOf<Stage extends AgentStage> = Static<(typeof RESULT_SCHEMAS)[Stage]>;
export type Plan = ResultOf<'plan'>;

type Reading = { result: ResultOf<AgentStage> } | { failure: Failure & { output: string } };

export function schemaFailure(stage: AgentStage, output: string): Failure & { output: string } {
  return { code: 'SchemaValidationError', message: `The model's ${stage} result does not fit its schema.`, output };
}

type Begun = Pick<Plan['tasks'][number], 'id' | 'title' | 'instructions'>;

/** A replan may list a task again that has passed or is at work. It is not done twice. */
function newTasks({ tasks }: Plan, begun: Begun[]): ReturnType<typeof orderTasks<Plan['tasks'][number]>> {
  const isRepeated = (task: Begun): boolean =>
    begun.some(
      ({ id, title, instructions }) => id === task.id && (title === task.title || instructions === task.instructions),
    );
  return orderTasks(
    tasks.filter((task) => !isRepeated(task)),
    begun.map(({ id }) => id),
  );
}

/** Reads a stage's last reply. A plan's tasks come back in an order in which they can run, after those `begun`. */
export function readResult(stage: AgentStage, reply: string, begun: Begun[] = []): Reading {
  const invalid = (output: string): Reading => ({ failure: schemaFailure(stage, output) });
  let parsed: unknown;
  try {
    parsed = parseModelJson(sanitize(reply));
  } catch (error) {
    const message = `The model's ${stage} result is not JSON.`;
    return { failure: { code: 'MalformedLlmOutput', message, output: messageOf(error) } };
  }
  const checked = validate(RESULT_SCHEMAS[stage], parsed);
  if ('errors' in checked) return invalid(describeErrors(checked.errors));
  if (stage !== 'plan') return { result: checked.value };
  const plan = checked.value as Plan;
  const order = newTasks(plan, begun);
  return 'problem' in order ? invalid(order.problem) : { result: { ...plan, tasks: order.ordered } };
}
