import { type Conversation, lastReplyOf } from '../../../src/domain/agent/conversation.ts';
import { RESULT_SCHEMAS, type ResultOf } from '../../../src/domain/agent/results.ts';
import { attemptOf } from '../../../src/domain/tasks/attempts.ts';
import { findArtifact, getArtifact, saveArtifact } from '../../../src/store/artifacts.ts';
import { fenced } from '../../../src/store/fencing.ts';
import { modelOf } from '../../models.ts';
import { threadBrief } from '../briefs.ts';
import { standInSummary } from '../missing-summary.ts';
import { type AgentStageDefinition, type BriefInput, meta, type ResultInput, replyWith } from '../stage.ts';
import { builderBrief } from '../task-briefs.ts';
import { describeJob, quoted } from '../wording.ts';

async function templatesOf({ deps, agent }: BriefInput): Promise<{ template: string; otherTemplates: string[] }> {
  const { pullTemplate, otherTemplates = [] } = await getArtifact(deps.db, agent.runId, 'context');
  return { template: quoted(pullTemplate ?? ''), otherTemplates: otherTemplates.map(quoted) };
}

async function onlyTask(input: BriefInput): Promise<string> {
  const { db, spec } = input.deps;
  const { runId } = input.agent;
  const [{ summary, tasks }, review, templates] = await Promise.all([
    getArtifact(db, runId, 'plan'),
    findArtifact(db, runId, 'review'),
    templatesOf(input),
  ]);
  return spec.message('start-task', {
    summary: quoted(summary),
    advice: review?.verdict === 'proceed' ? quoted(review.summary) : null,
    title: quoted(tasks[0]?.title ?? ''),
    instructions: quoted(tasks[0]?.instructions ?? ''),
    ...templates,
  });
}

async function revision({ deps: { db, spec, github }, open: { run, target } }: BriefInput): Promise<string> {
  const { failedJobs, pull, remarks } = await getArtifact(db, run.id, 'context');
  return spec.message('start-revision', {
    isConflict: run.origin.cause === 'conflict',
    isRepair: run.origin.cause === 'ci',
    isMerged: pull?.isMerged ?? run.origin.cause === 'conflict',
    hasConflicts: Boolean(pull?.conflicts.length),
    isOwn: run.origin.thread.author === github.main.login,
    base: target.base,
    hasThreads: run.input.reviewThreads.length > 0 || remarks.some(({ thread }) => thread),
    failedJobs: failedJobs.map(describeJob),
  });
}

async function assignment(input: BriefInput): Promise<string> {
  const { deps, agent, open } = input;
  const attempt = attemptOf(agent);
  if (attempt) return builderBrief(deps, attempt);
  if (agent.task) return onlyTask(input);
  return open.run.origin.thread.isPull
    ? revision(input)
    : deps.spec.message('start-unplanned', await templatesOf(input));
}

/** Returns the planner's conversation for the builder to continue, if the plan is small and both use the same model. */
async function plannersConversation({ deps, agent, open }: BriefInput): Promise<Conversation | undefined> {
  const plan = agent.task && !agent.epoch ? await findArtifact(deps.db, agent.runId, 'plan') : undefined;
  if (!plan?.small || plan.tasks.length !== 1) return undefined;
  const conversation = await deps.conversations.load({ runId: agent.runId, conversation: 'plan' });
  return lastReplyOf(conversation)?.model === modelOf(deps, open.settings, 'build').name ? conversation : undefined;
}

async function save(
  { deps, step, conversation: { leftOut } }: ResultInput,
  result: ResultOf<'build'>,
): Promise<object> {
  const { runId, task = '', turn } = step;
  await fenced(deps.db, step, (sql) => saveArtifact(sql, runId, 'build', { ...result, task, leftOut, meta }, turn));
  return {};
}

export const build: AgentStageDefinition<typeof RESULT_SCHEMAS.build> = {
  persona: 'wren',
  schema: RESULT_SCHEMAS.build,
  accept: save,

  async brief(input) {
    return { ...(await threadBrief(input, await assignment(input))), inherited: await plannersConversation(input) };
  },

  async reusedReply({ db }, { runId }) {
    const finished = (await findArtifact(db, runId, 'continuation'))?.build;
    return finished ? replyWith(JSON.stringify(finished)) : [];
  },

  async recover(input, failure) {
    const result = await standInSummary(input, failure);
    return result && save(input, result);
  },
};
