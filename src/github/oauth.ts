import { createHash } from 'node:crypto';
import { Semaphore } from 'async-mutex';
import type { Log } from '../domain/common/log.ts';
import type { RepoRef } from '../domain/run/run.ts';
import { clientsFor, type Octokit } from './client.ts';
import { GitHubError, isRefusal, translated } from './errors.ts';

export interface OAuthSettings {
  webUrl: string;
  apiUrl: string;
  clientId: string;
  clientSecret: string;
  /** Without it, GitHub returns to the App's first callback address. */
  callbackUrl: string | undefined;
}

const PER_PAGE = 100;
/** GitHub allows a person's token 100 requests at once, for all the programs that they use. */
const REQUESTS_AT_ONCE = 20;

type Paging = { per_page: number; page: number };

/** The first page says how many follow, so the rest are read side by side. */
async function allPages<Page extends { total_count: number }>(
  turns: Semaphore,
  read: (paging: Paging) => Promise<{ data: Page }>,
): Promise<Page[]> {
  const pageAt = async (page: number): Promise<Page> =>
    (await turns.runExclusive(() => translated(read({ per_page: PER_PAGE, page })))).data;
  const first = await pageAt(1);
  const length = Math.ceil(first.total_count / PER_PAGE) - 1;
  return [first, ...(await Promise.all(Array.from({ length }, (_, index) => pageAt(index + 2))))];
}

async function pushableIn({ rest }: Octokit, turns: Semaphore, installationId: number): Promise<RepoRef[]> {
  try {
    const pages = await allPages(turns, (paging) =>
      rest.apps.listInstallationReposForAuthenticatedUser({ installation_id: installationId, ...paging }),
    );
    return pages
      .flatMap(({ repositories }) => repositories)
      .filter(({ permissions }) => permissions?.push)
      .map(({ id, full_name }) => ({ id: Number(id), installationId, fullName: full_name }));
  } catch (error) {
    // Skip an organization that refuses because of its single sign-on or IP allow list. The others may still answer.
    if (isRefusal(error, [403, 404])) return [];
    throw error;
  }
}

/** The App's OAuth flow. Its two requests are made here, since Octokit's OAuth packages cannot send PKCE's fields. */
export class GitHubOAuth {
  readonly #settings: OAuthSettings;
  readonly #clientOf: (auth: object) => Octokit;

  constructor(settings: OAuthSettings, log: Log) {
    this.#settings = settings;
    this.#clientOf = clientsFor(settings.apiUrl, log);
  }

  authorizationUrl(state: string, verifier: string): string {
    const { webUrl, clientId, callbackUrl } = this.#settings;
    const query = new URLSearchParams({
      client_id: clientId,
      state,
      code_challenge: createHash('sha256').update(verifier).digest('base64url'),
      code_challenge_method: 'S256',
      ...(callbackUrl && { redirect_uri: callbackUrl }),
    });
    return `${webUrl}/login/oauth/authorize?${query}`;
  }

  /** Returns the person's token. */
  async exchange(code: string, verifier: string): Promise<string> {
    const { webUrl, clientId, clientSecret, callbackUrl } = this.#settings;
    const { data } = await translated(
      this.#clientOf({}).request('POST /login/oauth/access_token', {
        baseUrl: webUrl,
        headers: { accept: 'application/json' },
        client_id: clientId,
        client_secret: clientSecret,
        redirect_uri: callbackUrl,
        code,
        code_verifier: verifier,
      }),
    );
    if (typeof data.access_token === 'string') return data.access_token;
    // GitHub reports OAuth errors with the status 200.
    const output = `${data.error}: ${data.error_description}`;
    throw new GitHubError('GitHubRefused', 'GitHub gave no token for the code.', 400, { output });
  }

  async loginOf(token: string): Promise<string> {
    return (await translated(this.#clientOf({ token }).rest.users.getAuthenticated())).data.login;
  }

  /** Lists the App's repositories that the person can push to. The requests count against the person's rate limit. */
  async pushableRepos(token: string): Promise<RepoRef[]> {
    const octokit = this.#clientOf({ token });
    const turns = new Semaphore(REQUESTS_AT_ONCE);
    const pages = await allPages(turns, (paging) => octokit.rest.apps.listInstallationsForAuthenticatedUser(paging));
    const active = pages.flatMap(({ installations }) => installations).filter(({ suspended_at }) => !suspended_at);
    const repos = (await Promise.all(active.map(({ id }) => pushableIn(octokit, turns, id)))).flat();
    // Remove duplicates: a repository can appear on two pages if another was added between the requests.
    return [...new Map(repos.map((repo) => [repo.id, repo])).values()];
  }
}
