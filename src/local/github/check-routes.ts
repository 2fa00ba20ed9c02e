import { type Context, Hono } from 'hono';
import type { Hub, RouteEnv } from './hub.ts';
import { found } from './refusal.ts';
import { type CheckRun, nextId } from './repository.ts';

type Fields = Partial<Omit<CheckRun, 'output'>> & {
  output: Pick<CheckRun['output'], 'title' | 'summary'> & Pick<CheckRun, 'annotations'>;
};

const checkRunOf = (c: Context<RouteEnv>): CheckRun =>
  found(c.var.repo.checkRuns.find(({ id }) => id === Number(c.req.param('id'))));

/** Check runs, commit statuses and the logs of jobs. */
export function checkRoutes(hub: Hub): Hono<RouteEnv> {
  async function write(c: Context<RouteEnv>, run: CheckRun): Promise<CheckRun> {
    const {
      output: { annotations: added = [], ...output },
      ...fields
    } = await c.req.json<Fields>();
    const annotations = [...(run.annotations ?? []), ...added];
    Object.assign(run, fields, {
      annotations,
      output: { ...output, text: null, annotations_count: annotations.length },
    });
    const check_run = { ...run, pull_requests: [], check_suite: {} };
    if (fields.conclusion) await hub.announce(c.var.repo, 'check_run', c.var.login, { action: 'completed', check_run });
    return run;
  }

  const app = new Hono<RouteEnv>();
  app.post('/check-runs', async (c) => {
    const run = { id: nextId(), conclusion: null, app: { slug: c.var.login.replace('[bot]', '') } } as CheckRun;
    c.var.repo.checkRuns.push(run);
    return c.json(await write(c, run), 201);
  });
  app.patch('/check-runs/:id', async (c) => c.json(await write(c, checkRunOf(c))));
  app.get('/check-runs/:id/annotations', (c) => c.json(checkRunOf(c).annotations ?? []));
  app.get('/commits/:sha/check-runs', (c) => {
    const runs = c.var.repo.checkRuns
      .filter(({ head_sha }) => head_sha === c.req.param('sha'))
      .map(({ log: _, ...run }) => run);
    return c.json({ total_count: runs.length, check_runs: runs });
  });
  app.get('/commits/:sha/status', (c) =>
    c.json({ statuses: c.var.repo.statuses.filter(({ sha }) => sha === c.req.param('sha')) }),
  );
  app.get('/actions/jobs/:id/logs', (c) => c.redirect(`${hub.origin}/log-store/${c.var.repo.id}/${checkRunOf(c).id}`));
  return app;
}
