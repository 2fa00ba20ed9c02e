import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Quirks } from './quirks.ts';
import {
  type Comment,
  type Issue,
  type LocalRepository,
  newPost,
  nextId,
  now,
  type Review,
  userOf,
} from './repository.ts';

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
  readonly quirks: Quirks = {};
  /** Account ids by login. An unknown login gets 0, as under `try`, so that commits credit no made-up address. */
  readonly accounts = new Map<string, number>();
  /** Simulates a proxy such as smee.io, which answers 200 whether or not the webhook is delivered. */
  isBehindProxy = false;

  quirksOf(repo: LocalRepository): Quirks {
    return { ...this.quirks, ...repo.quirks };
  }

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
    const answered = await answer.catch(() => 0);
    const status_code = this.isBehindProxy ? 200 : answered;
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

  describe({ id, fullName, defaultBranch, isPrivate }: LocalRepository): { id: number; [field: string]: unknown } {
    const [login, name] = fullName.split('/');
    return {
      id,
      name,
      owner: { login },
      full_name: fullName,
      private: isPrivate,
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
      head: { ref: head, sha: headSha, repo: isFromFork ? { id: 0, owner: issue.user } : this.describe(repo) },
      base: { ref: base, sha: baseSha, repo: this.describe(repo) },
    };
  }

  /** Adds an issue from before the App was installed, for which no webhook is sent. */
  addIssue(
    repo: LocalRepository,
    login: string,
    title: string,
    body: string | null,
    pull_request?: Issue['pull_request'],
  ): Issue {
    const issue: Issue = {
      ...newPost(login, body),
      number: repo.issues.length + 1,
      title,
      state: 'open',
      closed_at: null,
      pull_request,
    };
    repo.issues.push(issue);
    return issue;
  }

  async openIssue(...given: Parameters<Hub['addIssue']>): Promise<Issue> {
    const [repo, login] = given;
    const issue = this.addIssue(...given);
    const { pull_request } = issue;
    if (pull_request) this.emit('pull', issue);
    const opened = pull_request
      ? { number: issue.number, pull_request: await this.describePull(repo, issue) }
      : { issue };
    await this.announce(repo, pull_request ? 'pull_request' : 'issues', login, { action: 'opened', ...opened });
    return issue;
  }

  async comment(repo: LocalRepository, issue: Issue, login: string, body: string): Promise<Comment> {
    const comment = { ...newPost(login, body), issue: issue.number };
    repo.comments.push(comment);
    this.emit('comment', comment);
    await this.announce(repo, 'issue_comment', login, { action: 'created', issue, comment });
    return comment;
  }

  /** A review has no `updated_at`, so only the webhook shows that it was edited. */
  async editReview(repo: LocalRepository, pull: Issue, review: Review, body: string): Promise<void> {
    const changes = { body: { from: review.body } };
    review.body = body;
    const pull_request = await this.describePull(repo, pull);
    await this.announce(repo, 'pull_request_review', review.user.login, {
      action: 'edited',
      review,
      changes,
      pull_request,
    });
  }

  async transferIssue(from: LocalRepository, old_issue: Issue, to: LocalRepository, login: string): Promise<Issue> {
    const issue = { ...old_issue, id: nextId(), number: to.issues.length + 1 };
    to.issues.push(issue);
    old_issue.transferredTo = `${this.origin}/api/v3/repositories/${to.id}/issues/${issue.number}`;
    await this.announce(from, 'issues', login, { action: 'transferred', issue: old_issue });
    const changes = { old_issue, old_repository: this.describe(from) };
    await this.announce(to, 'issues', login, { action: 'opened', issue, changes });
    return issue;
  }

  /** Puts a pull request in its base's merge queue, or takes it out. */
  async setQueued(repo: LocalRepository, { number, pull_request: pull }: Issue, isQueued: boolean): Promise<void> {
    if (!pull) throw new Error(`#${number} is not a pull request`);
    pull.isQueued = isQueued;
    const ref = `refs/heads/gh-readonly-queue/${pull.base}/pr-${number}-${'0'.repeat(40)}`;
    await repo.git(['update-ref', ...(isQueued ? [ref, `refs/heads/${pull.head}`] : ['-d', ref])]);
  }

  async moveBranch(repo: LocalRepository, login: string, branch: string, sha: string): Promise<void> {
    const ref = `refs/heads/${branch}`;
    const before = branch === repo.defaultBranch ? await repo.head(branch) : undefined;
    await repo.git(['update-ref', ref, sha]);
    // Only the default branch's files matter to Pullhand.
    const commits = before ? [{ id: sha, modified: await repo.changedFiles(before, sha) }] : [];
    await this.announce(repo, 'push', login, { ref, after: sha, deleted: false, commits });
  }
}
