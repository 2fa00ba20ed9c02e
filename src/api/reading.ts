import type { Run } from '../domain/run/run.ts';
import { threadLane } from '../domain/thread/triggers.ts';
import { artifactsOf } from '../store/artifacts.ts';
import type { Sql } from '../store/database.ts';
import { eventsAfter } from '../store/events.ts';
import { pendingInLane } from '../store/inbox.ts';
import { stagesOf } from '../store/progress.ts';
import { approvalsOf, openQuestionsOf } from '../store/questions.ts';
import { listRuns, retriesOf } from '../store/run-list.ts';
import { findRun } from '../store/runs.ts';
import { tasksOf } from '../store/tasks.ts';
import { callerOf } from './caller.ts';
import { type ApiDependencies, type Handlers, notFound } from './routing.ts';
import type { RunBody } from './schemas.ts';
import { limitedStreams, MAX_STREAMS } from './streams.ts';

export function toRunBody(run: Run): RunBody {
  const { id, issue, pipeline, status, model, branch, turns, tokens, createdAt, endedAt } = run;
  const { requester } = run.origin;
  return {
    id,
    repo: run.repo.fullName,
    issue: issue || null,
    title: run.origin.thread.title,
    pipeline,
    status,
    error_code: run.errorCode,
    error_message: run.errorMessage,
    mode: run.origin.mode,
    spec: run.settings?.spec ?? null,
    spec_commit: run.target?.packCommit ?? null,
    requester,
    channel: run.origin.cause,
    model,
    prompt_version: run.promptVersion,
    branch,
    pr_url: run.prUrl,
    pr_outcome: run.prOutcome,
    check_result: run.checkResult,
    verdict: run.verdict,
    reproduced_findings: run.reproducedFindings,
    retry_of: run.retryOf ?? null,
    cost_usd: run.costUsd,
    turns,
    tokens,
    created_at: createdAt,
    ended_at: endedAt,
    duration_seconds: endedAt ? (Date.parse(endedAt) - Date.parse(createdAt)) / 1000 : null,
  };
}

export async function requireRun(db: Sql, id: string): Promise<Run> {
  const run = await findRun(db, id);
  if (!run) throw notFound('run');
  return run;
}

/**
 * Returns one page and the next page's cursor. It reads one item more than fits, to learn whether another page follows.
 */
export async function pageOf<Item extends { id: string | number }>(
  limit = 1,
  read: (limit: number) => Promise<Item[]>,
): Promise<[Item[], string | null]> {
  const items = await read(limit + 1);
  return [items.slice(0, limit), items.length > limit ? String(items[limit - 1]?.id) : null];
}

export function readingHandlers({
  db,
  feed,
  log,
}: ApiDependencies): Pick<Handlers, 'listRuns' | 'getRun' | 'listEvents'> {
  const openStream = limitedStreams(log, {
    tooMany: `This server has ${MAX_STREAMS} streams open. Close one, or page through the events instead.`,
    brokeOff: 'An event stream failed',
  });
  return {
    async listRuns({ query }, c) {
      const { repo, status, q: search, id: idPrefix, cursor: after } = query;
      const filter = { repo, status, search, idPrefix, after, isAsking: query.waits_for === 'person' };
      const [runs, next_cursor] = await pageOf(query.limit, (limit) =>
        listRuns(db, { ...filter, among: callerOf(c).repoIds, limit }),
      );
      return { runs: runs.map(toRunBody), next_cursor };
    },

    async getRun({ params: { id } }) {
      const run = await requireRun(db, id);
      // The inbox is read first, so that an answer which is dispatched in between is not missed by both queries.
      const pending = await pendingInLane(db, threadLane(run.repo.id, run.issue));
      const [stages, artifacts, approvals, tasks, open, retries] = await Promise.all([
        stagesOf(db, id),
        artifactsOf(db, id),
        approvalsOf(db, id),
        tasksOf(db, id),
        openQuestionsOf(db, id),
        retriesOf(db, id),
      ]);
      const questions = open.map(({ id: question, content, isAnswered }) => ({
        id: question,
        ...content,
        task: content.task ?? null,
        is_answered:
          isAnswered ||
          pending.some((each) => each.kind === 'order' && each.runId === id && each.question === question),
      }));
      return {
        ...toRunBody(run),
        settings: run.settings,
        stages,
        artifacts,
        approvals,
        retries,
        tasks: tasks.map(({ instructions, dependsOn, epoch, ...task }) => ({
          ...task,
          depends_on: dependsOn,
          attempts: epoch,
        })),
        question: questions[0] ?? null,
        questions,
      };
    },

    async listEvents({ params, query, headers }, c) {
      const { id } = await requireRun(db, params.id);
      const after = headers['last-event-id'] ?? query.cursor ?? 0;
      if (!c.req.header('accept')?.includes('text/event-stream')) {
        const [events, next_cursor] = await pageOf(query.limit, (limit) => eventsAfter(db, id, after, limit));
        return { events, next_cursor };
      }
      return openStream(c, id, async (stream, signal) => {
        for await (const events of feed.follow(id, after, signal)) {
          if (!events.length) await stream.write(': still here\n\n');
          for (const event of events) await stream.writeSSE({ id: String(event.id), data: JSON.stringify(event) });
        }
      });
    },
  };
}
