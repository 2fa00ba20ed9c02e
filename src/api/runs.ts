import { Hono } from 'hono';
import { errorBody } from '../domain/http.ts';
import type { Run } from '../domain/run.ts';
import { RUN_TRANSITIONS, statesOf } from '../domain/states.ts';
import { artifactsOf } from '../store/artifacts.ts';
import type { Sql } from '../store/database.ts';
import { stagesOf, tasksOf } from '../store/progress.ts';
import { approvalsOf, findOpenQuestion } from '../store/questions.ts';
import { findRun, listRuns } from '../store/runs.ts';

const PAGE = { usual: 50, most: 200 };
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const STATUSES = statesOf(RUN_TRANSITIONS);

function present(run: Run): object {
  return {
    id: run.id,
    repo: run.repo.fullName,
    issue: run.issue,
    pipeline: run.pipeline,
    status: run.status,
    error_code: run.errorCode,
    error_message: run.errorMessage,
    requester: run.requester,
    branch: run.branch,
    pr_url: run.prUrl,
    cost_usd: run.costUsd,
    turns: run.turns,
    created_at: run.createdAt,
    ended_at: run.endedAt,
  };
}

export function runRoutes(db: Sql): Hono {
  const app = new Hono();

  app.get('/', async (c) => {
    const query = (name: string): string | undefined => c.req.query(name) || undefined;
    const [status, cursor, limit] = [
      STATUSES.find((each) => each === query('status')),
      query('cursor'),
      Number(query('limit') ?? PAGE.usual),
    ];
    const problem =
      (query('status') && !status && `status must be one of ${STATUSES.join(', ')}.`) ||
      (cursor && !UUID.test(cursor) && 'cursor must be the next_cursor of an earlier page.') ||
      (!(Number.isInteger(limit) && limit >= 1 && limit <= PAGE.most) &&
        `limit must be a whole number from 1 to ${PAGE.most}.`);
    if (problem) return c.json(errorBody('BadRequest', problem), 400);

    const found = await listRuns(db, { repo: query('repo'), status, after: cursor, limit: limit + 1 });
    const page = found.slice(0, limit);
    return c.json({ runs: page.map(present), next_cursor: found.length > limit ? page.at(-1)?.id : null });
  });

  app.get('/:id', async (c) => {
    const id = c.req.param('id');
    const run = UUID.test(id) ? await findRun(db, id) : undefined;
    if (!run) return c.json(errorBody('NotFound', 'No run has this id.'), 404);
    const [stages, artifacts, approvals, tasks, question] = await Promise.all([
      stagesOf(db, id),
      artifactsOf(db, id),
      approvalsOf(db, id),
      tasksOf(db, id),
      findOpenQuestion(db, id),
    ]);
    return c.json({ ...present(run), stages, artifacts, approvals, tasks, question: question?.content ?? null });
  });

  return app;
}
