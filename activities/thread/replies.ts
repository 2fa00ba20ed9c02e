import type { Persona } from '../../src/domain/agent/personas.ts';
import type { Plan } from '../../src/domain/agent/results.ts';
import { answerComment, threadAnswer, threadReply } from '../../src/domain/comments/notices.ts';
import { heading, paragraphs } from '../../src/domain/comments/parts.ts';
import { correctsPull } from '../../src/domain/comments/pull-request.ts';
import { recheckLine } from '../../src/domain/comments/review.ts';
import type { RunSummary } from '../../src/domain/comments/status.ts';
import { changesFiles, stageNamesOf } from '../../src/domain/pipelines/pipelines.ts';
import { isNothingToDo } from '../../src/domain/run/automations.ts';
import { isAutomatic } from '../../src/domain/run/request.ts';
import { NO_THREAD, type Run } from '../../src/domain/run/run.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import { opensWithPlace } from '../../src/domain/thread/review-comments.ts';
import { ensureReviewReply } from '../../src/github/comments.ts';
import { isRefusal } from '../../src/github/errors.ts';
import { apiForPersona } from '../../src/github/identities.ts';
import { artifactsOf, artifactsOfKind, findArtifact, getArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { once } from '../../src/store/idempotency.ts';
import { inputsOf } from '../../src/store/inputs.ts';
import { AGENT_STAGES, definitionOf } from '../agent/definitions.ts';
import { describePlan } from '../agent/wording.ts';
import type { Dependencies } from '../dependencies.ts';
import { rechecksOf } from '../review/recheck.ts';
import { post } from './post.ts';

/** GitHub limits how fast an App may post. */
const MAX_REPLIES = 100;

/**
 * Maps review threads to their replies: each thread in the request, and any other that the builder saw and answered.
 */
async function repliesOf({ db }: Dependencies, run: Run): Promise<Map<number, string | undefined>> {
  if (!run.origin.thread.isPull) return new Map();
  const [inputs, builds, { remarks }] = await Promise.all([
    inputsOf(db, run.id),
    artifactsOfKind(db, run.id, 'build'),
    getArtifact(db, run.id, 'context'),
  ]);
  const asked = [run.input, ...inputs].flatMap(({ reviewThreads }) => reviewThreads);
  const replies = new Map<number, string | undefined>(asked.map((thread) => [thread, undefined]));
  for (const { thread, text } of builds.flatMap((build) => build.replies ?? [])) {
    const isShown = replies.has(thread) || remarks.some((remark) => remark.thread === thread);
    if (isShown && text.trim()) replies.set(thread, text);
  }
  return new Map([...replies].slice(0, MAX_REPLIES));
}

/** Returns false if the thread has been deleted. */
async function replyIn({ db, github }: Dependencies, run: Run, thread: number, body: string): Promise<boolean> {
  try {
    await once(db, { runId: run.id, activity: 'reviewReply', input: thread }, async (operation) =>
      ensureReviewReply(
        await apiForPersona(github, run.repo, changesFiles(run.pipeline) ? 'wren' : 'baron'),
        { pull: run.issue, thread },
        body,
        operation,
      ),
    );
    return true;
  } catch (error) {
    if (isRefusal(error, [404, 422])) return false;
    throw error;
  }
}

/** Replies in the threads that the run was asked about, and in those of findings whose commands it has run again. */
export async function replyInThreads(deps: Dependencies, { run, change }: RunSummary, commit: string): Promise<void> {
  const asked = changesFiles(run.pipeline) ? await repliesOf(deps, run) : [];
  const replies = new Map([...asked].map(([thread, text]) => [thread, threadReply(commit, text)]));
  const rechecks = await rechecksOf(deps, run, change.evidence);
  const apart: string[] = [];
  for (const { thread, ...recheck } of rechecks) {
    const line = recheckLine(recheck, commit);
    const reply = replies.get(thread ?? 0);
    // Nobody asked for a run on a push, so it speaks only of a finding that is fixed.
    if (recheck.outcome !== 'passes' && run.input.head) continue;
    if (thread) replies.set(thread, paragraphs(reply ?? heading('baron'), line));
    else apart.push(`- ${codeSpan(`${recheck.finding.path}:${recheck.finding.line}`)}: ${line}`);
  }
  for (const [thread, body] of replies) await replyIn(deps, run, thread, body);
  if (apart.length)
    await post(deps, run, { name: 'rechecks', body: paragraphs(heading('baron'), apart.join('\n')), persona: 'baron' });
  const ids = rechecks.filter(({ outcome }) => outcome === 'passes').map(({ id }) => id);
  if (ids.length) await saveArtifact(deps.db, run.id, 'fixed_findings', { ids });
}

/** A run that may only comment can still end with a plan, which is then part of its answer. */
const describeAnswer = (plan: Plan): string => (plan.tasks.length ? describePlan(plan) : plan.summary);

/** Returns the builder's summary, or else the planner's, or else that of the pipeline's last agent. */
async function answerOf({ db }: Dependencies, run: Run): Promise<{ summary: string; persona: Persona }> {
  const built = await findArtifact(db, run.id, 'build');
  if (built) return { summary: built.summary, persona: 'wren' };
  const plan = await findArtifact(db, run.id, 'plan');
  if (plan) return { summary: describeAnswer(plan), persona: 'duc' };
  const stage = stageNamesOf(run.pipeline).findLast((name) => name in AGENT_STAGES) ?? 'plan';
  const result = (await artifactsOf(db, run.id)).findLast(({ kind }) => kind === stage)?.content;
  return {
    summary: (result as { summary?: string } | undefined)?.summary ?? '',
    persona: definitionOf({ stage }).persona,
  };
}

/** Posts the answer of a run that changed nothing: in the review thread if only one asked, otherwise as a comment. */
export async function postAnswer(deps: Dependencies, { run, change }: RunSummary): Promise<void> {
  const { summary, persona } = await answerOf(deps, run);
  if (isAutomatic(run) && (run.issue === NO_THREAD || isNothingToDo(summary))) return;
  const replies = await repliesOf(deps, run);
  const isOneThread = replies.size === 1 && run.origin.cause === 'review';
  // A question asked outside the review thread is answered only in the summary, so that must be posted too.
  const isAllInThread = opensWithPlace(run.input.text) && !(await inputsOf(deps.db, run.id)).length;
  let isAnswered = false;
  for (const [thread, text = isOneThread ? summary : undefined] of replies) {
    const isPosted = text !== undefined && (await replyIn(deps, run, thread, threadAnswer(text, correctsPull(change))));
    isAnswered = isPosted && isOneThread && (isAllInThread || text === summary);
  }
  if (isAnswered) return;
  await post(deps, run, { name: 'answer', body: answerComment(summary, persona), persona });
}
