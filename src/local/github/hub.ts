import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { type Comment, type Issue, type LocalRepository, newPost, nextId, now, userOf } from './repository.ts';

export interface Webhook {
  guid: string;
  event: string;
  body: string;
}

export interface WebhookDelivery extends Webhook {
  id: number;
  status_code: number;
  delivered_at: string;
}

/** What routes are given besides the request. */
export interface RouteEnv {
  Variables: { repo: LocalRepository; login: string };
}

const ANSWER_WITHIN_MS = 10_000;

/** Applies actions on the local GitHub, and sends for each the webhook that GitHub would. */
export class Hub extends EventEmitter<{ comment: [Comment]; pull: [Issue] }> {
  origin = '';
  /** Where webhooks are sent. Until it is set, each delivery fails. */
  webhookUrl: string | undefined;
  readonly webhookSecret = randomBytes(16).toString('hex');
  readonly repos: LocalRepository[] = [];
  readonly attempts: WebhookDelivery[] = [];

  /** Sends a webhook, and returns the response's status, or 0 if none came. Like GitHub, it does not retry. */
  async deliver({ guid, event, body }: Webhook): Promise<number> {
    const headers = {
      'content-type': 'application/json',
      'x-github-delivery': guid,
      'x-github-event': event,
      'x-hub-signature-256': `sha256=${createHmac('sha256', this.webhookSecret).update(body).digest('hex')}`,
    };
    const signal = AbortSignal.timeout(ANSWER_WITHIN_MS);
    const answer = fetch(this.webhookUrl ?? '', { method: 'POST', headers, body, signal }).then((response) =>
      response.text().then(() => response.status),
    );
    const status_code = await answer.catch(() => 0);
    this.attempts.push({ id: nextId(), guid, event, body, status_code, delivered_at: now() });
    return status_code;
  }

  announce(repo: LocalRepository, event: string, login: string, fields: object): Promise<number> {
    const payload = {
      repository: this.describe(repo),
      installation: { id: repo.installationId },
      sender: userOf(login),
      ...fields,
    };
    return this.deliver({ guid: randomUUID(), event, body: JSON.stringify(payload) });
  }

  describe({ id, fullName, defaultBranch }: LocalRepository): { id: number; [field: string]: unknown } {
    const [login, name] = fullName.split('/');
    return {
      id,
      name,
      owner: { login },
      full_name: fullName,
      default_branch: defaultBranch,
      clone_url: `${this.origin}/${fullName}.git`,
    };
  }

  async describePull(repo: LocalRepository, issue: Issue): Promise<object> {
    const { head = '', base = '', draft, isFromFork } = issue.pull_request ?? {};
    const [headSha = '', baseSha = ''] = await Promise.all([
      isFromFork ? repo.resolve(`refs/pull/${issue.number}/head`) : repo.head(head),
      repo.head(base),
    ]);
    return {
      ...issue,
      draft,
      node_id: `PR_${issue.id}`,
      html_url: `${this.origin}/${repo.fullName}/pull/${issue.number}`,
      mergeable: headSha && baseSha ? await repo.canMerge(headSha, baseSha) : null,
      head: { ref: head, sha: headSha, repo: isFromFork ? { id: 0 } : this.describe(repo) },
      base: { ref: base, sha: baseSha, repo: this.describe(repo) },
    };
  }

  async openIssue(
    repo: LocalRepository,
    login: string,
    title: string,
    body: string | null,
    pull_request?: Issue['pull_request'],
  ): Promise<Issue> {
    const issue: Issue = {
      ...newPost(login, body),
      number: repo.issues.length + 1,
      title,
      state: 'open',
      closed_at: null,
      pull_request,
    };
    repo.issues.push(issue);
    if (pull_request) this.emit('pull', issue);
    else await this.announce(repo, 'issues', login, { action: 'opened', issue });
    return issue;
  }

  async comment(repo: LocalRepository, issue: Issue, login: string, body: string): Promise<Comment> {
    const comment = { ...newPost(login, body), issue: issue.number };
    repo.comments.push(comment);
    this.emit('comment', comment);
    await this.announce(repo, 'issue_comment', login, { action: 'created', issue, comment });
    return comment;
  }

  async moveBranch(repo: LocalRepository, login: string, branch: string, sha: string): Promise<void> {
    await repo.git(['update-ref', `refs/heads/${branch}`, sha]);
    await this.announce(repo, 'push', login, { ref: `refs/heads/${branch}`, after: sha, deleted: false });
  }
}
