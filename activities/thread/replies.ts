import type { Persona } from '../../src/domain/agent/personas.ts';
import type { Plan } from '../../src/domain/agent/results.ts';
import { answerComment, threadReply } from '../../src/domain/comments/notices.ts';
import { stageNamesOf } from '../../src/domain/pipelines/pipelines.ts';
import { isNothingToDo } from '../../src/domain/run/automations.ts';
import { isAutomatic } from '../../src/domain/run/request.ts';
import { NO_THREAD, type Run } from '../../src/domain/run/run.ts';
import { opensWithPlace } from '../../src/domain/thread/review-comments.ts';
import { ensureReviewReply } from '../../src/github/comments.ts';
import { isRefusal } from '../../src/github/errors.ts';
import { apiForPersona } from '../../src/github/identities.ts';
import { artifactsOf, artifactsOfKind, findArtifact, getArtifact } from '../../src/store/artifacts.ts';
import { once } from '../../src/store/idempotency.ts';
import { inputsOf } from '../../src/store/inputs.ts';
import { AGENT_STAGES, definitionOf } from '../agent/definitions.ts';
import { describePlan } from '../agent/wording.ts';
import type { Dependencies } from '../dependencies.ts';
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
      ensureReviewReply(await apiForPersona(github, run.repo, 'wren'), { pull: run.issue, thread }, body, operation),
    );
    return true;
  } catch (error) {
    if (isRefusal(error, [404, 422])) return false;
    throw error;
  }
}

export async function replyInThreads(deps: Dependencies, run: Run, commit: string): Promise<void> {
  for (const [thread, text] of await repliesOf(deps, run)) await replyIn(deps, run, thread, threadReply(commit, text));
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
export async function postAnswer(deps: Dependencies, run: Run): Promise<void> {
  const { summary, persona } = await answerOf(deps, run);
  if (isAutomatic(run) && (run.issue === NO_THREAD || isNothingToDo(summary))) return;
  const replies = await repliesOf(deps, run);
  const isOneThread = replies.size === 1 && run.origin.cause === 'review';
  // A question asked outside the review thread is answered only in the summary, so that must be posted too.
  const isAllInThread = opensWithPlace(run.input.text) && !(await inputsOf(deps.db, run.id)).length;
  let isAnswered = false;
  for (const [thread, text = isOneThread ? summary : undefined] of replies) {
    const isPosted = text !== undefined && (await replyIn(deps, run, thread, threadReply(undefined, text)));
    isAnswered = isPosted && isOneThread && (isAllInThread || text === summary);
  }
  if (isAnswered) return;
  await post(deps, run, { name: 'answer', body: answerComment(summary, persona), persona });
}
