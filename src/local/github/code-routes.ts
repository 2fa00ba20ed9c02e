import { type Context, Hono } from 'hono';
import { isWorkflowFile } from '../../github/workflow-files.ts';
import { fieldsOf } from '../../workspace/git.ts';
import type { Hub, RouteEnv } from './hub.ts';
import { page } from './page.ts';
import { forbid, found, refuse } from './refusal.ts';
import { type LocalRepository, newPost, type TreeEntry } from './repository.ts';

const branchOf = (ref: string): string => ref.replace(/^(refs\/)?heads\//, '');
const describeRef = (branch: string, sha?: string): object => ({
  ref: `refs/heads/${branch}`,
  object: { type: 'commit', sha },
});

async function requireCommits(repo: LocalRepository): Promise<void> {
  if (!(await repo.head()) && !(await repo.branches()).length) refuse(409, 'Git Repository is empty.');
}

const QUEUED =
  'A pull request for this branch has been added to a merge queue. Branches that are queued for merging cannot be updated.';

/** Responds with a file, or with a folder's listing. */
async function contentsOf(c: Context<RouteEnv>, path: string): Promise<Response> {
  const { repo } = c.var;
  const input = `${c.req.query('ref') ?? `refs/heads/${repo.defaultBranch}`}:${path}\0`;
  const output = await repo.git(['cat-file', '--batch', '-z'], { input });
  const [header, object = '', type] = found(
    output.toString('latin1', 0, 100).match(/^([\da-f]{40}) (blob|tree) \d+\n/) ?? undefined,
  );
  if (type === 'blob') {
    const bytes = output.subarray(header.length, -1);
    return c.json({ type: 'file', size: bytes.length, encoding: 'base64', content: bytes.toString('base64') });
  }
  const entries = fieldsOf(await repo.git(['ls-tree', '-z', object])).map((row) => {
    const [, kind, sha, name] = row.match(/^\d+ (\w+) (\w+)\t(.*)$/s) ?? [];
    return { type: kind === 'tree' ? 'dir' : 'file', path: path ? `${path}/${name}` : name, sha };
  });
  return c.json(entries);
}

/** The repository, its files and the Git Data API. */
export function codeRoutes(hub: Hub): Hono<RouteEnv> {
  const app = new Hono<RouteEnv>();
  app.get('/', (c) => c.json(hub.describe(c.var.repo)));
  app.get('/collaborators/:login/permission', (c) => {
    const { writers, readers, isPrivate } = c.var.repo;
    const login = c.req.param('login');
    if (writers.has(login)) return c.json({ permission: 'write' });
    return c.json({ permission: isPrivate && !readers.has(login) ? 'none' : 'read' });
  });

  app.get('/contents', (c) => contentsOf(c, ''));
  app.get('/contents/:path{.+}', (c) => contentsOf(c, c.req.param('path')));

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
    await requireCommits(c.var.repo);
    const branches = await c.var.repo.branches();
    const { repo } = c.var;
    const isGuarded = hub.quirksOf(repo).guardsWorkflows;
    if (isGuarded && (await repo.changedFiles(`refs/heads/${repo.defaultBranch}`, sha)).some(isWorkflowFile)) forbid();
    if (!ref.startsWith('refs/heads/')) {
      await repo.git(['update-ref', ref, sha]);
      return c.json({ ref, object: { sha } }, 201);
    }
    if (branches.includes(branch)) refuse(422, 'Reference already exists');
    if (branches.some((other) => other.startsWith(`${branch}/`) || branch.startsWith(`${other}/`)))
      refuse(422, 'Reference update failed');
    repo.branchedAt.set(branch, Date.now());
    await hub.moveBranch(c.var.repo, c.var.login, branch, sha);
    return c.json(describeRef(branch, sha), 201);
  });

  app.patch('/git/refs/:ref{.+}', async (c) => {
    const { sha, force } = await c.req.json<{ sha: string; force?: boolean }>();
    const branch = branchOf(c.req.param('ref'));
    const before = (await c.var.repo.head(branch)) ?? refuse(422, 'Reference does not exist');
    if (c.var.repo.pulls.some(({ pull_request: pull }) => pull?.isQueued && pull.head === branch)) refuse(422, QUEUED);
    if (!force && !(await c.var.repo.contains(sha, before))) refuse(422, 'Update is not a fast forward');
    await hub.moveBranch(c.var.repo, c.var.login, branch, sha);
    return c.json(describeRef(branch, sha));
  });

  app.delete('/git/refs/:ref{.+}', async (c) => {
    const ref = `refs/${c.req.param('ref')}`;
    if (!(await c.var.repo.resolve(ref))) refuse(422, 'Reference does not exist');
    await c.var.repo.git(['update-ref', '-d', ref]);
    return c.body(null, 204);
  });

  app.post('/git/blobs', async (c) => {
    const { content, encoding } = await c.req.json<{ content: string; encoding: 'base64' | 'utf-8' }>();
    return c.json({ sha: await c.var.repo.writeBlob(Buffer.from(content, encoding)) }, 201);
  });

  app.post('/git/trees', async (c) => {
    const { base_tree, tree } = await c.req.json<{ base_tree?: string; tree: (TreeEntry & { content?: string })[] }>();
    const entries: TreeEntry[] = [];
    for (const { path, mode, sha, content } of tree) {
      if (hub.quirksOf(c.var.repo).guardsWorkflows && isWorkflowFile(path)) forbid();
      if ((sha === undefined) === (content === undefined)) refuse(422, 'Must supply either tree.sha or tree.content.');
      entries.push({ path, mode, sha: content === undefined ? sha : await c.var.repo.writeBlob(content) });
    }
    return c.json({ sha: await c.var.repo.writeTree(base_tree, entries) }, 201);
  });

  app.post('/git/commits', async (c) => {
    const { tree, parents, message } = await c.req.json<{ tree: string; parents: string[]; message: string }>();
    return c.json({ sha: await c.var.repo.writeCommit(tree, parents, `${message}\n`) }, 201);
  });

  app.get('/commits/:sha/pulls', (c) => c.json([]));
  app.get('/commits/:sha/comments', (c) =>
    page(
      c,
      c.var.repo.commitComments.filter(({ commit_id }) => commit_id === c.req.param('sha')),
    ),
  );
  app.post('/commits/:sha/comments', async (c) => {
    const comment = {
      ...newPost(c.var.login, (await c.req.json<{ body: string }>()).body),
      commit_id: c.req.param('sha'),
    };
    c.var.repo.commitComments.push(comment);
    return c.json(comment, 201);
  });
  return app;
}
