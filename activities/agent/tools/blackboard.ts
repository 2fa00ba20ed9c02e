import { Type } from 'typebox';
import type { Agent } from '../../../src/domain/agent/conversation.ts';
import { attemptOf } from '../../../src/domain/tasks/attempts.ts';
import { MAX_ENTRIES_PER_TASK, MAX_VALUE_CHARACTERS, NAMESPACE_OF } from '../../../src/domain/tasks/blackboard.ts';
import { noteReads } from '../../../src/store/attempts.ts';
import { listEntries, readEntries, writeEntry } from '../../../src/store/blackboard.ts';
import { fenced } from '../../../src/store/fencing.ts';
import { describeEntries } from '../task-briefs.ts';
import { type Tool, ToolProblem } from './tool.ts';

const isOffered = (agent: Agent): boolean => attemptOf(agent) !== undefined;

const shareSchema = Type.Object(
  {
    name: Type.String({
      pattern: '^[A-Za-z0-9][\\w-]{0,63}$',
      description: 'A short name. Using it again replaces the text.',
    }),
    text: Type.String({ pattern: '\\S', description: `At most ${MAX_VALUE_CHARACTERS} characters.` }),
  },
  // Without this, a model that passes another task's name would believe that it had written under that task.
  { additionalProperties: false },
);

export const share: Tool<typeof shareSchema> = {
  name: 'share',
  description:
    "Puts a finding on the plan's blackboard, under your own task. Tasks that depend on yours start with it, and the others can recall it.",
  schema: shareSchema,
  effect: 'external',
  isOffered,
  async run({ name: given, text: value }, { deps, agent, key }) {
    if (value.length > MAX_VALUE_CHARACTERS) {
      throw new ToolProblem(
        `The text has ${value.length} characters, and at most ${MAX_VALUE_CHARACTERS} fit. Shorten it, or split it under several names.`,
      );
    }
    const { runId, task = '' } = agent;
    const role = agent.stage === 'verify' ? 'verifier' : 'builder';
    const namespace = `${NAMESPACE_OF[role]}.`;
    const name = namespace + given;
    const own = (await listEntries(deps.db, runId)).filter(
      (entry) => entry.owner === task && entry.name.startsWith(namespace),
    );
    if (own.length >= MAX_ENTRIES_PER_TASK && !own.some((entry) => entry.name === name))
      throw new ToolProblem(`A task may share ${MAX_ENTRIES_PER_TASK} findings. Replace one, by using its name again.`);
    await fenced(deps.db, agent, (sql) => writeEntry(sql, runId, { role, task }, { owner: task, name, value }, key));
    return `Shared as ${name} of task ${task}.`;
  },
};

const recallSchema = Type.Object({
  task: Type.Optional(Type.String({ description: "Only this task's entries." })),
  name: Type.Optional(Type.String({ description: 'Only the entries of this name.' })),
});

export const recall: Tool<typeof recallSchema> = {
  name: 'recall',
  description:
    "Reads the plan's blackboard as it is now: the goal, and each task's findings and result. When many match, each is cut short.",
  schema: recallSchema,
  effect: 'read',
  isOffered,
  async run({ task, name }, { deps, agent, maxCharacters }) {
    const all = await listEntries(deps.db, agent.runId);
    const refs = all.filter(
      (entry) => (!task || entry.owner === task) && (!name || entry.name === name || entry.name.endsWith(`.${name}`)),
    );
    if (!refs.length) return 'Nothing of that kind has been shared yet. Leave out `task` and `name` to see everything.';
    const attempt = agent.stage === 'build' && attemptOf(agent);
    if (attempt) await noteReads(deps.db, attempt, refs);
    return describeEntries(await readEntries(deps, agent.runId, refs), maxCharacters);
  },
};
