import { MAX_TASKS } from '../agent/results.ts';
import type { Failure } from '../common/errors.ts';
import { verdictOf } from '../evidence/verdict.ts';
import { onlyChecks, PIPELINES, STAGES } from '../pipelines/pipelines.ts';
import { hasReproduced, markedTally } from '../review/findings.ts';
import type { Artifacts } from '../run/artifacts.ts';
import { MAX_OUTAGE_MS } from '../run/retries.ts';
import type { Ending, Question, Run, Stage, TaskState } from '../run/run.ts';
import type { StageStatus } from '../run/states.ts';
import { codeSpan, defuseLine } from '../text/defuse.ts';
import { branchLink, commandSpan, heading, paragraphs, runLink, SHARE, spending } from './parts.ts';
import { type Change, correctsPull, revisionReport, unpublishedSection } from './pull-request.ts';
import { noTestsWarning } from './recipe.ts';

export interface RunSummary {
  run: Run;
  stages: Stage[];
  tasks: TaskState[];
  /** The leases that wait for an environment's capacity. `task` is null for the check's. */
  waits: { environment: string; task: string | null }[];
  questions: Question[];
  /** The failure that the run is waiting out. */
  outage?: Failure;
  /** The run continues one that stopped early. */
  isContinued?: boolean;
  hasUnpublishedWork?: boolean;
  unreadSources: string[];
  change: Change;
  /** The commit that the run published. */
  commit: string | undefined;
  /** The files in which the pull request still conflicts with its base. */
  conflicts?: string[];
  findings?: Artifacts['findings'];
  reproduction?: Artifacts['reproduction'];
  account?: string;
}

const TASK_NOTES: Partial<Record<StageStatus, string>> = {
  running: 'in progress',
  awaiting_approval: 'waiting for an answer',
  failed: 'failed',
  skipped: 'skipped',
  cancelled: 'stopped',
};

/** The checklist has room for three plans of the largest size. */
const MAX_ROWS = 3 * MAX_TASKS;

function checklist({ tasks, waits }: RunSummary): string {
  function row({ id, title, status }: TaskState): string {
    const wait = status === 'running' && waits.find(({ task }) => task === id);
    const note = wait ? `waiting for ${codeSpan(wait.environment)}` : TASK_NOTES[status];
    return `- [${status === 'passed' ? 'x' : ' '}] ${defuseLine(title, SHARE.line)}${note ? ` (${note})` : ''}`;
  }
  return tasks.slice(-MAX_ROWS).map(row).join('\n');
}

function conflictWarning({ run, conflicts = [] }: RunSummary, slug: string): string | false {
  const files = conflicts.slice(0, 10).map(codeSpan).join(', ');
  const remedy = `Say ${commandSpan(slug, 'resolve the conflicts')} on it to have them resolved.`;
  return files !== '' && `The pull request conflicts with ${codeSpan(run.target?.base ?? '')} in ${files}. ${remedy}`;
}

/** Says what a run that passed has done. */
export function resultOf({ run, change, commit, conflicts, findings, reproduction, account }: RunSummary): string {
  return PIPELINES[run.pipeline].describeResult({
    commit: commit?.slice(0, 7),
    openedPull: run.target?.head ? undefined : (run.prNumber ?? undefined),
    isCheckFailing: verdictOf(change.evidence) === 'failed',
    isRejected: Boolean(change.objection),
    hasConflicts: Boolean(conflicts?.length),
    review: findings && { commit: findings.commit.slice(0, 7), tally: markedTally(findings) },
    correctsPull: correctsPull(change),
    reproduction,
    account,
    hasCalledModel: run.turns > 0,
  });
}

/** Returns true if the run has published and only the search for uncovered changes is left. */
const isSearching = ({ run, commit, stages, findings }: RunSummary): boolean =>
  run.closing &&
  commit !== undefined &&
  !findings &&
  stages.every(({ status }) => status !== 'failed' && status !== 'cancelled');

function state(summary: RunSummary, ending: Ending | undefined, slug: string): string {
  const { run, stages, questions, tasks, waits, outage } = summary;
  const retry = `Say ${commandSpan(slug, 'continue')} to resume, or ${commandSpan(slug, 'retry')} to start over.`;
  const kept = run.branch && !run.prNumber ? ` The unfinished work is on ${branchLink(run, run.branch)}.` : '';
  if (ending?.status === 'passed') return resultOf(summary);
  if (ending?.status === 'cancelled') return `Cancelled.${kept} ${retry}`;
  if (ending)
    return `${ending.status === 'timed_out' ? 'Timed out' : 'Failed'}. See the failure comment for the next step.${kept}`;
  if (isSearching(summary)) return `${resultOf(summary)} Looking for changed lines that no test covers.`;
  const meanwhile = tasks.some(({ status, epoch }) => epoch && status === 'running')
    ? ' Other tasks are still running.'
    : '';
  if (questions.some(({ kind }) => kind !== 'question')) return `Waiting for ${commandSpan(slug, 'approve')}.`;
  if (questions.length > 1) return `Waiting for answers to ${questions.length} questions below.${meanwhile}`;
  if (questions.length) return `Waiting for an answer to the question below.${meanwhile}`;
  if (outage) {
    const words = outage.output ? ` The error was: ${codeSpan(outage.output)}` : '';
    return `Retrying for up to ${MAX_OUTAGE_MS / 3_600_000} hours. No action needed. ${outage.message}${words}`;
  }
  if (run.slot === 'queued')
    return 'Queued: the limit on concurrent runs has been reached. This run will start when a slot is free.';
  const [wait] = waits;
  if (wait && waits.length >= tasks.filter(({ status }) => status === 'running').length)
    return `Waiting for the environment ${codeSpan(wait.environment)}, which is at capacity.`;
  const { fixedStatus } = PIPELINES[run.pipeline];
  if (fixedStatus) return fixedStatus;
  const current = stages.findLast(({ status }) => status !== 'pending' && status !== 'skipped');
  if (!current) return 'Starting.';
  return STAGES.get(current.name)?.status ?? `Running the step ${codeSpan(current.name)}.`;
}

/** Renders the comment that a run keeps up to date. `ending` is passed in because it is not yet stored on the run. */
export function statusComment(
  summary: RunSummary,
  ending: Ending | undefined,
  slug: string,
  publicUrl?: string,
): string {
  const { run, change, unreadSources } = summary;
  const isPassed = ending?.status === 'passed';
  const isAnswer = isPassed && !onlyChecks(run.pipeline) && !summary.commit;
  const hasReport =
    (ending ? isPassed : isSearching(summary)) &&
    !isAnswer &&
    (run.target?.head !== undefined || onlyChecks(run.pipeline));
  return paragraphs(
    `${heading()} · ${state(summary, ending, slug)}`,
    summary.isContinued && !ending && 'Continuing from the last run, which stopped early.',
    isPassed && conflictWarning(summary, slug),
    checklist(summary),
    isAnswer && unpublishedSection(change),
    isAnswer &&
      summary.hasUnpublishedWork &&
      `The last run's unfinished changes are still unpublished. Say ${commandSpan(slug, 'continue')} to finish them.`,
    change.evidence?.change.exitCode !== 0 && noTestsWarning(change.recipe),
    unreadSources.length > 0 &&
      `Left out of the context because it could not be read: ${unreadSources.slice(0, 25).map(codeSpan).join(', ')}.`,
    hasReport &&
      revisionReport({ ...change, hasFaults: summary.findings && hasReproduced(summary.findings) }, summary.commit),
    `<sub>${spending(run)} · ${runLink(run, publicUrl)}</sub>`,
  );
}
