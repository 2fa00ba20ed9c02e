// Reads the issue that a commit closed, if its repository is on GitHub and GitHub answers.
import type { Env } from '../../config/env.ts';
import { readGitHubUrls } from '../../config/github.ts';
import { pullIn } from '../../domain/history/reproduction.ts';
import { visibleText } from '../../domain/text/visible.ts';
import { issuesClosedIn } from '../../domain/thread/references.ts';

const TIMEOUT_MS = 10_000;

interface Thread {
  title: string;
  body: string | null;
  pull_request?: object;
}

export class Issues {
  /** Why GitHub is no longer asked. */
  failure: string | undefined;
  readonly #urls: { webUrl: string; apiUrl: string };
  readonly #token: string | undefined;
  readonly #fullName: string | undefined;

  constructor(env: Env, origin = '') {
    this.#urls = readGitHubUrls(env);
    this.#token = env.text('GITHUB_TOKEN');
    const [, host, fullName] =
      origin.match(/^(?:\w+:\/\/)?(?:git@)?([^/:]+)(?::\d+)?[/:]([\w.-]+\/[\w.-]+?)(?:\.git)?\/?$/) ?? [];
    this.#fullName = host?.toLowerCase() === new URL(this.#urls.webUrl).hostname ? fullName : undefined;
  }

  async #read(number: number): Promise<Thread | undefined> {
    if (this.failure) return undefined;
    const response = await fetch(`${this.#urls.apiUrl}/repos/${this.#fullName}/issues/${number}`, {
      headers: this.#token ? { authorization: `Bearer ${this.#token}` } : {},
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(() => undefined);
    if (response?.ok) return (await response.json()) as Thread;
    // Without a token, a private repository looks like a deleted issue.
    if (!(this.#token && (response?.status === 404 || response?.status === 410)))
      this.failure = response
        ? `GitHub answered ${response.status}. Set GITHUB_TOKEN to a token that can read the issues`
        : 'GitHub cannot be reached';
    return undefined;
  }

  /** A pull request's own text is never used, since it describes the fix. */
  async closedBy(message: string): Promise<{ number: number; text: string } | undefined> {
    if (!this.#fullName) return undefined;
    const pull = pullIn(message.split('\n')[0] ?? '');
    const said = [message, pull && (await this.#read(pull))?.body].filter(Boolean).join('\n\n');
    const [number, ...others] = new Set(issuesClosedIn(said, this.#fullName, this.#urls.webUrl));
    // The tests of a commit that closes several issues ask for more than any one of them does.
    const issue = number && !others.length ? await this.#read(number) : undefined;
    if (!number || !issue?.body || issue.pull_request) return undefined;
    return { number, text: `${issue.title}\n\n${visibleText(issue.body)}` };
  }
}
