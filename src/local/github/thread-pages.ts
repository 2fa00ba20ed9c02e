import { Hono } from 'hono';
import { html } from 'hono/html';
import { type Html, htmlPage, renderMarkdown } from './html.ts';
import type { Hub } from './hub.ts';
import type { Issue, LocalRepository, Post } from './repository.ts';

export interface PageAccess {
  /** Whether a browser that sent these cookies may read the pages. */
  allows(cookies: string): Promise<boolean>;
}

const MAX_DIFF_LINES = 5000;

const post = ({ user, body }: Post): Html =>
  html`<article><p class="muted"><b>${user.login}</b></p>${renderMarkdown(body ?? '')}</article>`;

function diffLine(line: string): Html {
  if (/^(diff |index |--- |\+\+\+ |@@)/.test(line)) return html`<span class="muted">${line}</span>\n`;
  if (line.startsWith('+')) return html`<ins>${line}</ins>\n`;
  return line.startsWith('-') ? html`<del>${line}</del>\n` : html`${line}\n`;
}

async function changes(repo: LocalRepository, { head, base }: NonNullable<Issue['pull_request']>): Promise<Html> {
  const diff = await repo.git(['diff', `refs/heads/${base}...refs/heads/${head}`, '--'], { allow: [128] });
  const lines = diff
    .toString()
    .trimEnd()
    .split('\n', MAX_DIFF_LINES + 1);
  return html`<article>
    <h2>Files changed</h2>
    <pre>${lines.slice(0, MAX_DIFF_LINES).map(diffLine)}</pre>
    ${lines.length > MAX_DIFF_LINES && html`<p>The diff is truncated. See the rest on the branch <code>${head}</code>.</p>`}
  </article>`;
}

async function thread(repo: LocalRepository, issue: Issue): Promise<Html> {
  const { number, title, state, pull_request: pull } = issue;
  const kind = pull
    ? html`${pull.draft ? 'draft ' : ''}pull request from <code>${pull.head}</code> into <code>${pull.base}</code>`
    : 'issue';
  const replies = [...repo.comments, ...repo.reviews].filter((each) => each.issue === number);
  return html`<h1>${title} <span class="muted">#${number}</span></h1>
    <p class="muted">${repo.fullName} · ${state} ${kind}</p>
    ${[issue, ...replies.sort((one, other) => one.id - other.id)].map(post)}
    ${pull && (await changes(repo, pull))}`;
}

/** The pages of issues and pull requests, to which the inspector links. */
export function threadPages(hub: Hub, access: PageAccess): Hono {
  return new Hono().get('/:owner/:name/:kind{pull|issues}/:number', async (c) => {
    const { owner, name, number } = c.req.param();
    const repo = hub.repos.find(({ fullName }) => fullName === `${owner}/${name}`);
    const issue = repo?.issues.find((each) => each.number === Number(number));
    const isAllowed = await access.allows(c.req.header('cookie') ?? '');
    if (isAllowed && repo && issue) return htmlPage(c, issue.title, await thread(repo, issue));
    c.status(404);
    return htmlPage(c, 'Not found', html`<h1>Not found</h1><p>Sign in to the inspector, and follow its link.</p>`);
  });
}
