import type { Agent, Message } from '../../src/domain/agent/conversation.ts';
import { PERSONA_OF_STAGE } from '../../src/domain/agent/personas.ts';
import type { Remark, RunContext } from '../../src/domain/run/artifacts.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { attemptOf } from '../../src/domain/tasks/attempts.ts';
import type { Variables } from '../../src/spec/pack.ts';
import { findArtifact, getArtifact } from '../../src/store/artifacts.ts';
import { type Dependencies, type OpenRun, openRun, specOf } from '../dependencies.ts';
import { environmentBrief, environmentChoices } from './environment-briefs.ts';
import { builderBrief, verifierBrief } from './task-briefs.ts';
import { isTestStage, testAssignment } from './test-stages.ts';
import { describePlan, type PROMPT_VARIABLES, quoted } from './wording.ts';

function remarkVariables({ author, isTrusted, text, place }: Remark): Variables {
  return { tag: isTrusted ? 'writer' : 'untrusted', author, text: quoted(place ? `${place}\n\n${text}` : text) };
}

async function repositoryBriefing(
  { db, spec }: Dependencies,
  { run, settings, target }: OpenRun,
  context: RunContext,
): Promise<string> {
  const [project, failedSetup] = await Promise.all([
    getArtifact(db, run.id, 'project'),
    findArtifact(db, run.id, 'failed_setup'),
  ]);
  return spec.message('repository', {
    repo: run.repo.fullName,
    topLevel: quoted(project.topLevel.join(', ')),
    setup: project.setup ?? null,
    failedSetup: failedSetup ? quoted(`$ ${failedSetup.command}\n${failedSetup.output}`) : null,
    check: project.check ?? null,
    network: settings.network.join(', '),
    submodules: quoted(project.submodules.join(', ')),
    usesLfs: project.usesLfs,
    rules: context.rules.map(({ path, text }) => ({ path, text: quoted(text) })),
    hasPack: Boolean(target.packCommit),
  });
}

async function threadBriefing({ db, spec }: Dependencies, { run }: OpenRun, context: RunContext): Promise<string> {
  const leftOut = await findArtifact(db, run.id, 'left_out');
  return spec.message('thread', {
    threadKind: run.request.thread.isPull ? 'pull request' : 'issue',
    number: run.issue,
    remarks: [context.opening, ...context.remarks].map(remarkVariables),
    droppedRemarks: context.droppedRemarks,
    linked: context.linked.map((issue) => ({ ...remarkVariables(issue), number: issue.number })),
    attachments: context.attachments.flatMap((file) => ('text' in file ? { ...file, text: quoted(file.text) } : [])),
    images: context.attachments.flatMap((file) => ('image' in file ? file.url : [])).join(', '),
    unread: quoted(leftOut?.sources.join(', ') ?? ''),
    memories: quoted(context.memories.map((memory) => `- ${memory}`).join('\n')),
    history: context.history,
    requester: run.requester,
    request: quoted(run.request.text),
  });
}

async function onlyTask({ db, spec }: Dependencies, runId: string, context: RunContext): Promise<string> {
  const [{ summary, tasks }, review] = await Promise.all([
    getArtifact(db, runId, 'plan'),
    findArtifact(db, runId, 'review'),
  ]);
  return spec.message('start-task', {
    summary: quoted(summary),
    advice: review?.verdict === 'proceed' ? quoted(review.summary) : null,
    title: quoted(tasks[0]?.title ?? ''),
    instructions: quoted(tasks[0]?.instructions ?? ''),
    template: quoted(context.pullTemplate ?? ''),
  });
}

async function assignment(
  deps: Dependencies,
  agent: Agent,
  { run, target }: OpenRun,
  context: RunContext,
): Promise<string> {
  const { db, spec } = deps;
  if (agent.stage === 'plan') return spec.message('start-plan', { environments: await environmentChoices(db) });
  if (agent.stage === 'review')
    return spec.message('start-review', { plan: describePlan(await getArtifact(db, run.id, 'plan')) });
  const attempt = attemptOf(agent);
  if (attempt) return (agent.stage === 'verify' ? verifierBrief : builderBrief)(deps, attempt);
  if (agent.task) return onlyTask(deps, run.id, context);
  if (run.pipeline !== 'revise') return spec.message('start-unplanned');
  return spec.message('start-revision', {
    isConflict: run.request.cause === 'conflict',
    base: target.base,
    hasThreads: run.request.reviewThreads.length > 0,
    failedJobs: context.failedJobs.map(({ name, details }) => quoted(`Job: ${name}\n\n${details}`)),
  });
}

export async function promptOf(deps: Dependencies, run: Run, path: string): Promise<string> {
  const { setup = null, check = null } = await getArtifact(deps.db, run.id, 'project');
  const variables: Record<(typeof PROMPT_VARIABLES)[number], string | null> = {
    repo: run.repo.fullName,
    base: run.target?.base ?? null,
    setup,
    check,
  };
  return (await specOf(deps, run)).fill(path, variables);
}

/** An agent's fresh context: who it is, then what earlier stages have left. */
export async function openingMessages(deps: Dependencies, agent: Agent): Promise<Message[]> {
  const { db, spec } = deps;
  const { runId, stage } = agent;
  const [open, context] = await Promise.all([openRun(deps, runId), getArtifact(db, runId, 'context')]);
  const text = spec.message('system', {
    persona: await promptOf(deps, open.run, `personas/${PERSONA_OF_STAGE[stage]}.md`),
    prompt: await promptOf(deps, open.run, `prompts/${stage}.md`),
    schema: JSON.stringify(JSON.parse(spec.text(`schemas/${stage}.json`))),
  });
  const system: Message = { role: 'system', text, isKept: true };
  const repository = await repositoryBriefing(deps, open, context);
  if (isTestStage(stage))
    return [
      system,
      { role: 'user', text: `${repository}\n\n${await testAssignment(deps, open.run, stage)}`, isKept: true },
    ];

  const parts = [repository, await threadBriefing(deps, open, context), await assignment(deps, agent, open, context)];
  if (agent.tenancy) parts.push(await environmentBrief(deps, { runId, ...agent.tenancy }));
  const images = context.attachments.flatMap((file) => ('image' in file ? file.image : []));
  return [system, { role: 'user', text: parts.join('\n\n'), isKept: true, images }];
}
