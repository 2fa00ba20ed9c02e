import type { Verdict } from '../evidence/verdict.ts';
import { runPath } from '../network/http.ts';
import { onlyChecks, PIPELINES } from '../pipelines/pipelines.ts';
import { NO_THREAD, type Question, type Run } from '../run/run.ts';
import { clipEnd, oneLine } from '../text/clip.ts';
import { withoutInvisibles } from '../text/visible.ts';
import { SHARE } from './parts.ts';

export interface Occasion {
  id: string;
  at: string;
  run: Run;
  /** The question that the run is waiting on, or undefined if the run has ended. */
  question: Question | undefined;
  /** An automation's answer. A scheduled run has no thread to post it on. */
  answer: string | undefined;
}

/** Slack reads `<…>` as a link or a ping, and other chats read `@name` as one. */
const escaped = (text: string, limit: number): string =>
  oneLine(withoutInvisibles(text), limit)
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replace(/(?<!\w)@(?=\w)/g, '@\u200b');

const CHECK_WORDS: Record<Verdict, string> = {
  passed: 'The check passed.',
  needs_attention: 'The check passed, but needs attention.',
  failed: 'The check failed.',
  unchecked: 'Nothing was checked.',
};

function whatHappened({ run, question, answer }: Occasion): string {
  const { status, errorCode, checkResult, verdict, prUrl, prNumber } = run;
  if (question)
    return question.kind === 'question' ? `asks: ${escaped(question.text, 500)}` : 'is waiting for approval.';
  if (status === 'cancelled') return 'was cancelled.';
  if (status !== 'passed') return `${status === 'failed' ? 'failed' : 'timed out'} with ${errorCode}.`;
  const check = CHECK_WORDS[verdict ?? checkResult ?? 'unchecked'];
  if (prUrl) return `${run.target?.head ? 'pushed to' : 'opened'} <${prUrl}|#${prNumber}>. ${check}`;
  if (answer) return `changed nothing, and says: ${escaped(answer, 1000)}`;
  if (PIPELINES[run.pipeline].hasOwnResult) return 'has ended, and its result is on the thread.';
  return onlyChecks(run.pipeline) ? `has ended. ${check}` : 'answered, and changed nothing.';
}

export function notificationOf(
  occasion: Occasion,
  { webUrl, publicUrl }: { webUrl: string; publicUrl?: string },
): { text: string } {
  const { id, at, run, question } = occasion;
  const { fullName } = run.repo;
  const issue = run.issue === NO_THREAD ? null : run.issue;
  const threadUrl = issue && `${webUrl}/${fullName}/${run.origin.thread.isPull ? 'pull' : 'issues'}/${issue}`;
  const url = publicUrl ? `${publicUrl}${runPath(run.id)}` : null;
  const place = threadUrl ? `<${threadUrl}|${fullName}#${issue}>` : fullName;
  const title = escaped(run.origin.thread.title, SHARE.line);
  const body = {
    text: `Pullhand, on ${place} (${title}), ${whatHappened(occasion)}${url ? ` <${url}|See the run>` : ''}`,
    id,
    event: question ? 'run_waiting' : 'run_ended',
    at,
    run: {
      id: run.id,
      url,
      repo: fullName,
      issue,
      thread_url: threadUrl,
      title: run.origin.thread.title,
      pipeline: run.pipeline,
      requester: run.origin.requester,
      automation: run.origin.automation ?? null,
      // A notification may be sent late, when the run has moved on.
      ...(question
        ? { status: 'waiting' }
        : {
            status: run.status,
            error_code: run.errorCode,
            check_result: run.checkResult,
            verdict: run.verdict,
            pr_url: run.prUrl,
            cost_usd: run.costUsd,
          }),
    },
    question: question && {
      kind: question.kind,
      text: clipEnd(question.text, SHARE.output),
      options: question.options,
    },
  };
  return body;
}
