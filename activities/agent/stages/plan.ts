import { type Plan, RESULT_SCHEMAS, withNewTasks } from '../../../src/domain/agent/results.ts';
import { namingProblem } from '../../../src/domain/execution/environments.ts';
import type { TaskOutline } from '../../../src/domain/tasks/task-graph.ts';
import { findArtifact, saveArtifact } from '../../../src/store/artifacts.ts';
import { listEnvironments } from '../../../src/store/environments.ts';
import { fenced } from '../../../src/store/fencing.ts';
import { adoptPlan, tasksOf } from '../../../src/store/tasks.ts';
import { threadBrief } from '../briefs.ts';
import { environmentChoices } from '../environment-briefs.ts';
import { type AgentStageDefinition, meta, replyWith } from '../stage.ts';

const outlineOf = ({ id, depends_on = [], environment }: Plan['tasks'][number]): TaskOutline => ({
  id,
  dependsOn: depends_on,
  environment: environment || undefined,
});

export const plan: AgentStageDefinition<typeof RESULT_SCHEMAS.plan> = {
  persona: 'duc',
  schema: RESULT_SCHEMAS.plan,

  async brief(input) {
    const { db, spec } = input.deps;
    return threadBrief(input, spec.message('start-plan', { environments: await environmentChoices(db) }));
  },

  async accept({ deps: { db }, step }, written) {
    const { runId, turn } = step;
    const begun = (await tasksOf(db, runId)).filter(
      ({ status }) => status === 'passed' || status === 'awaiting_approval',
    );
    const result = withNewTasks(written, begun);
    if ('problem' in result) return result;
    const { tasks } = result.plan;
    const namesEnvironment = tasks.some(({ environment }) => environment);
    const problem = namesEnvironment && namingProblem(tasks, await listEnvironments(db), begun);
    if (problem) return { problem };
    await fenced(db, step, async (sql) => {
      const isNew = await saveArtifact(sql, runId, 'plan', { ...result.plan, meta }, turn);
      if (isNew) await adoptPlan(sql, runId, result.plan, turn);
    });
    const isReused = step.execution === 0;
    const isAccepted = isReused && (await findArtifact(db, runId, 'continuation'))?.isAccepted;
    const isSmall = written.small && tasks.length === 1;
    return { tasks: tasks.map(outlineOf), shortcut: isAccepted ? 'accepted' : isSmall ? 'small' : undefined };
  },

  async reusedReply({ db }, { runId }) {
    const earlier = (await findArtifact(db, runId, 'continuation'))?.plan;
    return earlier ? replyWith(JSON.stringify(earlier)) : [];
  },
};
