// What agents are told of the repository and the thread.

import { changesFiles, onlyAnswers } from '../../src/domain/pipelines/pipelines.ts';
import { describeTool } from '../../src/domain/recipe/recipe.ts';
import { describeService } from '../../src/domain/recipe/services.ts';
import type { RunContext, ThreadComment } from '../../src/domain/run/artifacts.ts';
import { NOTHING_TO_DO } from '../../src/domain/run/automations.ts';
import { isAutomatic } from '../../src/domain/run/request.ts';
import { NO_THREAD } from '../../src/domain/run/run.ts';
import type { Variables } from '../../src/spec/pack.ts';
import { findArtifact, getArtifact } from '../../src/store/artifacts.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { environmentBrief } from './environment-briefs.ts';
import type { Brief, BriefInput } from './stage.ts';
import { quoted } from './wording.ts';

function commentVariables({ author, isTrusted, isOwn, text, place, code }: ThreadComment): Variables {
  const tag = isOwn ? 'pullhand' : isTrusted ? 'writer' : 'untrusted';
  return { tag, author, text: quoted(place ? `${place}\n\n${text}` : text), code: code ? quoted(code) : null };
}

function pullSection({ spec }: Dependencies, { target }: OpenRun, { pull }: RunContext): string | null {
  if (!pull) return null;
  return spec.message('pull', {
    base: target.base,
    from: pull.from.slice(0, 12),
    head: pull.head.slice(0, 12),
    diff: quoted(pull.diff.text),
    omitted: quoted(pull.diff.omitted.join(', ')),
    conflicts: quoted(pull.conflicts.join(', ')),
  });
}

export async function repositoryBrief(
  { db, spec, disk }: Dependencies,
  { run, settings, target }: OpenRun,
): Promise<string> {
  const [context, project, chosen, failedSetup, continuation, seed] = await Promise.all([
    getArtifact(db, run.id, 'context'),
    getArtifact(db, run.id, 'project'),
    findArtifact(db, run.id, 'recipe'),
    findArtifact(db, run.id, 'failed_setup'),
    findArtifact(db, run.id, 'continuation'),
    findArtifact(db, run.id, 'starting_test'),
  ]);
  const { services = [], env = {}, setupBuilds = false } = chosen?.recipe ?? {};
  return spec.message('repository', {
    repo: run.repo.fullName,
    topLevel: quoted(project.topLevel.join(', ')),
    base: target.base,
    tools: chosen?.tools.map(describeTool).join(', ') ?? '',
    services: quoted(services.map(describeService).join('; ')),
    variables: Object.keys(env).join(', '),
    setup: project.setup ?? null,
    setupBuilds,
    isSetUpElsewhere: run.origin.thread.isPull,
    problem: chosen?.problem ?? null,
    failedSetup: failedSetup ? quoted(`$ ${failedSetup.command}\n${failedSetup.output}`) : null,
    check: project.check ?? null,
    lint: quoted(chosen?.recipe.lint ?? ''),
    network:
      settings.network?.join(', ') ?? (disk.allowsDownloads ? 'the public package registries, for downloads' : ''),
    submodules: quoted(project.submodules.join(', ')),
    usesLfs: project.usesLfs,
    rules: context.rules.map(({ path, text }) => ({ path: quoted(path), text: quoted(text) })),
    skills: quoted((context.skills ?? []).join('\n')),
    reproduction: quoted(seed?.tests.join('\n') ?? ''),
    isContinued: Boolean(continuation?.hasFiles),
    hasPack: Boolean(target.packCommit),
  });
}

async function threadSection(deps: Dependencies, open: OpenRun, context: RunContext): Promise<string> {
  const { db, spec } = deps;
  const { run } = open;
  const leftOut = await findArtifact(db, run.id, 'left_out');
  return spec.message('thread', {
    threadKind: run.origin.thread.isPull ? 'pull request' : 'issue',
    number: run.issue,
    hasThread: run.issue !== NO_THREAD || !run.origin.automation,
    remarks: [context.opening, ...context.remarks].map(commentVariables),
    droppedRemarks: context.droppedRemarks,
    linked: context.linked.map((issue) => ({
      ...commentVariables(issue),
      number: issue.number,
      isComment: Boolean(issue.isComment),
    })),
    pull: pullSection(deps, open, context),
    attachments: context.attachments.flatMap((file) => ('text' in file ? { ...file, text: quoted(file.text) } : [])),
    images: context.attachments.flatMap((file) => ('image' in file ? file.url : [])).join(', '),
    unread: quoted(leftOut?.sources.join(', ') ?? ''),
    memories: quoted(context.memories.map((memory) => `- ${memory}`).join('\n')),
    history: context.history,
    requester: run.origin.requester,
    request: quoted(run.input.text),
    isAutomatic: isAutomatic(run) && (changesFiles(run.pipeline) || onlyAnswers(run.pipeline)),
    onlyComments: onlyAnswers(run.pipeline),
    nothingToDo: NOTHING_TO_DO,
  });
}

/** Returns what the maintainers have written for reviewers, to go before a reviewer's assignment. */
export async function reviewRulesBrief({ deps: { db, spec }, agent }: BriefInput): Promise<string | undefined> {
  const { reviewRules = [] } = await getArtifact(db, agent.runId, 'context');
  const rules = reviewRules.map(({ path, text }) => ({ path: quoted(path), text: quoted(text) }));
  return rules.length ? spec.message('review-rules', { rules }) : undefined;
}

/** Builds what an agent is told first: the repository, the thread, and then its assignment. */
export async function threadBrief({ deps, agent, open }: BriefInput, assignment: string): Promise<Brief> {
  const { runId, tenancy: leaseRef } = agent;
  const context = await getArtifact(deps.db, runId, 'context');
  const shared = `${await repositoryBrief(deps, open)}\n\n${await threadSection(deps, open, context)}`;
  const parts = [assignment];
  if (leaseRef) parts.push(await environmentBrief(deps, { runId, ...leaseRef }));
  const images = context.attachments.flatMap((file) => ('image' in file ? file.image : []));
  return { shared, images, text: parts.join('\n\n') };
}
