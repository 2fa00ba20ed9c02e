import { Hono } from 'hono';
import type { Hub, RouteEnv } from './hub.ts';
import { found, refuse } from './refusal.ts';
import type { LocalRepository, TreeEntry } from './repository.ts';

const branchOf = (ref: string): string => ref.replace(/^(refs\/)?heads\//, '');
const describeRef = (branch: string, sha?: string): object => ({
  ref: `refs/heads/${branch}`,
  object: { type: 'commit', sha },
});

async function requireCommits(repo: LocalRepository): Promise<string[]> {
  const branches = await repo.branches();
  return branches.length ? branches : refuse(409, 'Git Repository is empty.');
}

/** The repository, its files, the Git Data API and CI results. */
export function codeRoutes(hub: Hub): Hono<RouteEnv> {
  const app = new Hono<RouteEnv>();
  app.get('/', (c) => c.json(hub.describe(c.var.repo)));
  app.get('/collaborators/:login/permission', (c) =>
    c.json({ permission: c.var.repo.writers.has(c.req.param('login')) ? 'write' : 'read' }),
  );

  app.get('/contents/:path{.+}', async (c) => {
    const { repo } = c.var;
    const bytes = await repo.git([
      'cat-file',
      'blob',
      found(await repo.resolve(`refs/heads/${repo.defaultBranch}:${c.req.param('path')}`)),
    ]);
    return c.json({ type: 'file', size: bytes.length, encoding: 'base64', content: bytes.toString('base64') });
  });

  app.get('/compare/:range', async (c) => {
    const [base = '', head = ''] = c.req.param('range').split('...');
    return c.json({ status: (await c.var.repo.contains(head, base)) ? 'ahead' : 'diverged' });
  });

  app.get('/git/ref/:ref{.+}', async (c) => {
    const ref = `refs/${c.req.param('ref')}`;
    await requireCommits(c.var.repo);
    return c.json({ ref, object: { sha: found(await c.var.repo.resolve(ref)) } });
  });

  app.get('/git/matching-refs/:ref{.+}', async (c) =>
    c.json(
      (await c.var.repo.branches())
        .filter((name) => name.startsWith(branchOf(c.req.param('ref'))))
        .map((name) => describeRef(name)),
    ),
  );

  app.post('/git/refs', async (c) => {
    const { ref, sha } = await c.req.json<{ ref: string; sha: string }>();
    const branch = branchOf(ref);
    const branches = await requireCommits(c.var.repo);
    if (branches.includes(branch)) refuse(422, 'Reference already exists');
    if (branches.some((other) => other.startsWith(`${branch}/`) || branch.startsWith(`${other}/`)))
      refuse(422, 'Reference update failed');
    await hub.moveBranch(c.var.repo, c.var.login, branch, sha);
    return c.json(describeRef(branch, sha), 201);
  });

  app.patch('/git/refs/:ref{.+}', async (c) => {
    const { sha, force } = await c.req.json<{ sha: string; force?: boolean }>();
    const branch = branchOf(c.req.param('ref'));
    const before = (await c.var.repo.head(branch)) ?? refuse(422, 'Reference does not exist');
    if (!force && !(await c.var.repo.contains(sha, before))) refuse(422, 'Update is not a fast forward');
    await hub.moveBranch(c.var.repo, c.var.login, branch, sha);
    return c.json(describeRef(branch, sha));
  });

  app.post('/git/blobs', async (c) => {
    const { content, encoding } = await c.req.json<{ content: string; encoding: 'base64' | 'utf-8' }>();
    return c.json({ sha: await c.var.repo.writeBlob(Buffer.from(content, encoding)) }, 201);
  });

  app.post('/git/trees', async (c) => {
    const { base_tree, tree } = await c.req.json<{ base_tree?: string; tree: (TreeEntry & { content?: string })[] }>();
    const entries: TreeEntry[] = [];
    for (const { path, mode, sha, content } of tree) {
      if ((sha === undefined) === (content === undefined)) refuse(422, 'Must supply either tree.sha or tree.content.');
      entries.push({ path, mode, sha: content === undefined ? sha : await c.var.repo.writeBlob(content) });
    }
    return c.json({ sha: await c.var.repo.writeTree(base_tree, entries) }, 201);
  });

  app.post('/git/commits', async (c) => {
    const { tree, parents, message } = await c.req.json<{ tree: string; parents: string[]; message: string }>();
    return c.json({ sha: await c.var.repo.writeCommit(tree, parents, `${message}\n`) }, 201);
  });

  app.get('/commits/:sha/check-runs', (c) => {
    const runs = c.var.repo.checkRuns
      .filter(({ head_sha }) => head_sha === c.req.param('sha'))
      .map(({ log: _, ...run }) => run);
    return c.json({ total_count: runs.length, check_runs: runs });
  });
  app.get('/commits/:sha/status', (c) =>
    c.json({ statuses: c.var.repo.statuses.filter(({ sha }) => sha === c.req.param('sha')) }),
  );
  app.get('/actions/jobs/:id/logs', (c) =>
    c.text(found(c.var.repo.checkRuns.find(({ id }) => id === Number(c.req.param('id')))).log),
  );
  return app;
}
