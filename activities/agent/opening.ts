import type { Remark, RunContext } from '../../src/domain/artifacts.ts';
import type { Agent, Message } from '../../src/domain/conversation.ts';
import { PERSONA_OF_STAGE } from '../../src/domain/personas.ts';
import type { Variables } from '../../src/spec/pack.ts';
import { findArtifact, getArtifact } from '../../src/store/artifacts.ts';
import { lastBuilds } from '../../src/store/standing.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import { describePlan, quoted } from './wording.ts';

function remarkVariables({ author, isTrusted, text, place }: Remark): Variables {
  return { tag: isTrusted ? 'writer' : 'untrusted', author, text: quoted(place ? `${place}\n\n${text}` : text) };
}

async function briefing({ db, spec }: Dependencies, { run, settings }: OpenRun, context: RunContext): Promise<string> {
  const [project, failedSetup, leftOut] = await Promise.all([
    getArtifact(db, run.id, 'project'),
    findArtifact(db, run.id, 'failed_setup'),
    findArtifact(db, run.id, 'left_out'),
  ]);
  return spec.message('briefing', {
    repo: run.repo.fullName,
    topLevel: quoted(project.topLevel.join(', ')),
    setup: project.setup ?? null,
    failedSetup: failedSetup ? quoted(`$ ${failedSetup.command}\n${failedSetup.output}`) : null,
    check: project.check ?? null,
    network: settings.network.join(', '),
    submodules: quoted(project.submodules.join(', ')),
    usesLfs: project.usesLfs,
    rules: context.rules.map(({ path, text }) => ({ path, text: quoted(text) })),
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

async function taskAssignment(
  { db, spec }: Dependencies,
  { runId, task }: Agent,
  context: RunContext,
): Promise<string> {
  const [plan, review, builds] = await Promise.all([
    getArtifact(db, runId, 'plan'),
    findArtifact(db, runId, 'review'),
    lastBuilds(db, runId),
  ]);
  const position = plan.tasks.findIndex(({ id }) => id === task);
  return spec.message('start-task', {
    summary: quoted(plan.summary),
    advice: review?.verdict === 'proceed' ? quoted(review.summary) : null,
    finished: builds.map(({ title, summary }) => ({ title: quoted(title), summary: quoted(summary) })),
    title: quoted(plan.tasks[position]?.title ?? ''),
    instructions: quoted(plan.tasks[position]?.instructions ?? ''),
    later: quoted(
      plan.tasks
        .slice(position + 1)
        .map(({ title }) => title)
        .join('; '),
    ),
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
  if (agent.stage === 'plan') return spec.message('start-plan');
  if (agent.stage === 'review')
    return spec.message('start-review', { plan: describePlan(await getArtifact(db, run.id, 'plan')) });
  if (run.pipeline !== 'revise') return taskAssignment(deps, agent, context);
  return spec.message('start-revision', {
    isConflict: run.request.cause === 'conflict',
    base: target.base,
    hasThreads: run.request.reviewThreads.length > 0,
    failedJobs: context.failedJobs.map(({ name, details }) => quoted(`Job: ${name}\n\n${details}`)),
  });
}

/** An agent's fresh context: who it is, then what earlier stages have left. */
export async function openingMessages(deps: Dependencies, agent: Agent): Promise<Message[]> {
  const { db, spec } = deps;
  const [open, context] = await Promise.all([openRun(deps, agent.runId), getArtifact(db, agent.runId, 'context')]);
  const system = spec.message('system', {
    persona: spec.text(`personas/${PERSONA_OF_STAGE[agent.stage]}.md`),
    prompt: spec.text(`prompts/${agent.stage}.md`),
    schema: JSON.stringify(JSON.parse(spec.text(`schemas/${agent.stage}.json`))),
  });
  return [
    { role: 'system', text: system, isKept: true },
    {
      role: 'user',
      text: `${await briefing(deps, open, context)}\n\n${await assignment(deps, agent, open, context)}`,
      isKept: true,
      images: context.attachments.flatMap((file) => ('image' in file ? file.image : [])),
    },
  ];
}
