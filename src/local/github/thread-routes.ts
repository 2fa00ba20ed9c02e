import { type Context, Hono } from 'hono';
import type { NewReview } from '../../github/reviews.ts';
import { lineOf } from '../../workspace/git.ts';
import type { Hub, RouteEnv } from './hub.ts';
import { page } from './page.ts';
import { found, refuse } from './refusal.ts';
import { rendered } from './rendering.ts';
import { type Comment, type Issue, newPost, nextId, now, type Post } from './repository.ts';

type Call = Context<RouteEnv>;

const MAX_BODY_CHARACTERS = 65_536;

const issueOf = (c: Call): Issue =>
  found(c.var.repo.issues.find(({ number }) => number === Number(c.req.param('number'))));
const byId = <Item extends Post>(c: Call, items: Item[]): Item =>
  found(items.find(({ id }) => id === Number(c.req.param('id'))));
const onIssue = <Item extends Comment>(c: Call, items: Item[]): Item[] =>
  items.filter(({ issue }) => issue === issueOf(c).number);

const postsOn = (c: Call, posts: Comment[]): Response => page(c, onIssue(c, posts), (post) => rendered(c, post));

function unlockedIssueOf(c: Call): Issue {
  return issueOf(c).locked ? refuse(403, 'Unable to create comment because issue is locked.') : issueOf(c);
}

async function fieldsOf<Fields extends { body?: string }>(c: Call): Promise<Fields> {
  const fields = await c.req.json<Fields>();
  if ((fields.body?.length ?? 0) > MAX_BODY_CHARACTERS)
    refuse(422, 'Validation Failed', 'Body is too long (maximum is 65536 characters)');
  return fields;
}

async function react(c: Call, { id: subject }: Post): Promise<Response> {
  const { content } = await c.req.json<{ content: string }>();
  const isNew = !c.var.repo.reactions.some((reaction) => reaction.subject === subject && reaction.content === content);
  if (isNew) c.var.repo.reactions.push({ subject, content });
  return c.json({ content }, isNew ? 201 : 200);
}

const edit = async (c: Call, item: Post): Promise<Response> =>
  c.json(Object.assign(item, await fieldsOf(c), { updated_at: now() }));

function remove(c: Call, items: Post[]): Response {
  items.splice(items.indexOf(byId(c, items)), 1);
  return c.body(null, 204);
}

function issueRoutes(hub: Hub): Hono<RouteEnv> {
  const app = new Hono<RouteEnv>();
  app.patch('/comments/:id', (c) => edit(c, byId(c, c.var.repo.comments)));
  app.delete('/comments/:id', (c) => remove(c, c.var.repo.comments));
  app.post('/comments/:id/reactions', (c) => react(c, byId(c, c.var.repo.comments)));
  app.get('/', (c) => page(c, c.var.repo.issues.toReversed()));
  app.post('/', async (c) => {
    const { title, body } = await fieldsOf<{ title: string; body: string }>(c);
    return c.json(await hub.openIssue(c.var.repo, c.var.login, title, body), 201);
  });
  app.get('/:number', (c) => {
    const issue = issueOf(c);
    return issue.transferredTo ? c.redirect(issue.transferredTo, 301) : c.json(rendered(c, issue));
  });
  app.patch('/:number', (c) => edit(c, issueOf(c)));
  app.post('/:number/reactions', (c) => react(c, issueOf(c)));
  app.get('/:number/comments', (c) => postsOn(c, c.var.repo.comments));
  app.post('/:number/comments', async (c) =>
    c.json(
      await hub.comment(c.var.repo, unlockedIssueOf(c), c.var.login, (await fieldsOf<{ body: string }>(c)).body),
      201,
    ),
  );
  app.post('/:number/sub_issues', async (c) => {
    if (hub.quirksOf(c.var.repo).lacksSubIssues) refuse(404, 'Not Found');
    const { sub_issue_id } = await c.req.json<{ sub_issue_id: number }>();
    const child = found(c.var.repo.issues.find(({ id }) => id === sub_issue_id));
    if (child.parent) refuse(422, 'Validation Failed', 'Issue may not contain duplicate sub-issues');
    child.parent = issueOf(c).number;
    return c.json(issueOf(c), 201);
  });
  return app;
}

/** Returns the commit at which a pull request left its base, and its head. */
async function rangeOf(c: Call): Promise<[from: string, tip: string]> {
  const { number, pull_request } = issueOf(c);
  const { head, base, isFromFork } = found(pull_request);
  const tip = isFromFork ? `refs/pull/${number}/head` : `refs/heads/${head}`;
  return [lineOf(await c.var.repo.git(['merge-base', `refs/heads/${base}`, tip])), tip];
}

async function review(c: Call): Promise<Response> {
  const { repo, login } = c.var;
  const { number: issue } = unlockedIssueOf(c);
  const { body, comments = [] } = await fieldsOf<NewReview>(c);
  for (const { path, line } of comments) {
    const diff = (await repo.git(['diff', ...(await rangeOf(c)), '--', path])).toString();
    const hunks = [...diff.matchAll(/^@@ \S+ \+(\d+)(?:,(\d+))?/gm)];
    if (!hunks.some(([, start, length = 1]) => line >= Number(start) && line < Number(start) + Number(length)))
      refuse(422, 'Unprocessable Entity', 'Line could not be resolved');
  }
  const posted = { ...newPost(login, body), issue, state: 'COMMENTED', submitted_at: now() };
  repo.reviews.push(posted);
  for (const comment of comments)
    repo.reviewComments.push({ ...comment, ...newPost(login, comment.body), issue, pull_request_review_id: posted.id });
  return c.json(posted);
}

function pullRoutes(hub: Hub): Hono<RouteEnv> {
  const app = new Hono<RouteEnv>();
  app.delete('/comments/:id', (c) => remove(c, c.var.repo.reviewComments));
  app.post('/comments/:id/reactions', (c) => react(c, byId(c, c.var.repo.reviewComments)));
  app.get('/', async (c) => {
    const { head, base, state = 'open' } = c.req.query();
    const pulls = c.var.repo.pulls.filter(
      ({ pull_request: pull, ...issue }) =>
        [issue.state, 'all'].includes(state) &&
        (!base || base === pull?.base) &&
        (!head || head.endsWith(`:${pull?.head}`)),
    );
    return page(c, await Promise.all(pulls.map((pull) => hub.describePull(c.var.repo, pull))));
  });
  app.post('/', async (c) => {
    const { repo, login } = c.var;
    const {
      title,
      body,
      head,
      base,
      draft = false,
    } = await fieldsOf<{ title: string; body: string; head: string; base: string; draft?: boolean }>(c);
    if (Date.now() - (repo.branchedAt.get(head) ?? 0) < (hub.quirksOf(repo).newBranchLagMs ?? 0))
      refuse(422, 'Validation Failed', { field: 'head', code: 'invalid' });
    if (repo.pulls.some((pull) => pull.state === 'open' && pull.pull_request?.head === head)) {
      refuse(422, 'Validation Failed', `A pull request already exists for ${head}.`);
    }
    return c.json(
      await hub.describePull(repo, await hub.openIssue(repo, login, title, body, { head, base, draft })),
      201,
    );
  });
  app.get('/:number', async (c) => c.json(await hub.describePull(c.var.repo, issueOf(c))));
  app.patch('/:number', (c) => edit(c, issueOf(c)));
  app.get('/:number/reviews', (c) => postsOn(c, c.var.repo.reviews));
  app.post('/:number/reviews', review);
  app.get('/:number/reviews/:id', (c) => c.json(byId(c, c.var.repo.reviews)));
  app.get('/:number/files', async (c) =>
    page(c, await c.var.repo.changedFiles(...(await rangeOf(c))), (filename) => ({ filename })),
  );
  app.get('/:number/comments', (c) => postsOn(c, c.var.repo.reviewComments));
  app.post('/:number/comments/:id/replies', async (c) => {
    const pull = unlockedIssueOf(c);
    const first = byId(c, c.var.repo.reviewComments);
    const { body } = await fieldsOf<{ body: string }>(c);
    const reply = {
      ...first,
      ...newPost(c.var.login, body),
      in_reply_to_id: first.id,
      pull_request_review_id: nextId(),
    };
    c.var.repo.reviewComments.push(reply);
    const pull_request = await hub.describePull(c.var.repo, pull);
    await hub.announce(c.var.repo, 'pull_request_review_comment', c.var.login, {
      action: 'created',
      comment: reply,
      pull_request,
    });
    return c.json(reply, 201);
  });
  return app;
}

/** Answers the two GraphQL requests that Pullhand makes, which it tells apart by their variables. */
export async function answerGraphQl(c: Call): Promise<Response> {
  const { pulls, reviewComments } = c.var.repo;
  const { variables } = await c.req.json<{ variables: { id?: string; number?: number } }>();
  if (variables.id) {
    found(pulls.find(({ id }) => `PR_${id}` === variables.id)?.pull_request).draft = false;
    return c.json({ data: { markPullRequestReadyForReview: { pullRequest: { isDraft: false } } } });
  }
  const nodes = reviewComments
    .filter(({ issue, in_reply_to_id }) => issue === variables.number && !in_reply_to_id)
    .map(({ id, isResolved = false }) => ({ isResolved, comments: { nodes: [{ fullDatabaseId: String(id) }] } }));
  return c.json({
    data: { repository: { pullRequest: { reviewThreads: { nodes, pageInfo: { hasNextPage: false } } } } },
  });
}

export const threadRoutes = (hub: Hub): Hono<RouteEnv> =>
  new Hono<RouteEnv>().route('/issues', issueRoutes(hub)).route('/pulls', pullRoutes(hub));
