import { LRUCache } from 'lru-cache';
import { ProbotOctokit } from 'probot';
import { PullhandError } from '../domain/common/errors.ts';
import type { RepoRef } from '../domain/run/run.ts';
import { assertOwnership } from '../system/ownership.ts';
import { isRefusal, translateError, unlessMissing } from './errors.ts';

export type Octokit = InstanceType<typeof ProbotOctokit>;

export interface AppCredentials {
  appId: number;
  privateKey: string;
}

/** One App's access to one repository. */
export interface RepoApi {
  /** The App's login, as it shows on what it writes. */
  login: string;
  owner: string;
  /** Makes one request, or pages through one listing. */
  call<Result>(request: (octokit: Octokit, where: { owner: string; repo: string }) => Promise<Result>): Promise<Result>;
  token(options: { fresh: boolean }): Promise<string>;
}

const REQUEST_TIMEOUT_MS = 60_000;
/** GitHub's tokens last an hour. */
const TOKEN_TTL_MS = 50 * 60_000;

function createOctokit(baseUrl: string, auth: object): Octokit {
  // Octokit would repeat a POST whose answer was lost, and sleep through rate limits. Temporal does both, safely.
  return new ProbotOctokit({
    baseUrl,
    auth,
    retry: { enabled: false },
    throttle: { enabled: false },
    request: {
      fetch: (url: string, init: RequestInit) =>
        fetch(url, { ...init, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) }),
    },
  });
}

async function translated<Result>(request: Promise<Result>): Promise<Result> {
  try {
    return await request;
  } catch (error) {
    throw translateError(error);
  }
}

export class GitHubApp {
  readonly slug: string;
  readonly #baseUrl: string;
  readonly #asApp: Octokit;
  readonly #installationClients = new LRUCache<string, { token: string; octokit: Octokit }, RepoRef>({
    max: 5000,
    ttl: TOKEN_TTL_MS,
    // Requests that wait for one new token must not fail because another asked for it too.
    ignoreFetchAbort: true,
    fetchMethod: (_key, _stale, { context }) => this.#createInstallationClient(context),
  });

  private constructor(baseUrl: string, asApp: Octokit, slug: string) {
    this.#baseUrl = baseUrl;
    this.#asApp = asApp;
    this.slug = slug;
  }

  static async connect(baseUrl: string, credentials: AppCredentials): Promise<GitHubApp> {
    const asApp = createOctokit(baseUrl, credentials);
    const { data } = await translated(asApp.rest.apps.getAuthenticated());
    if (!data?.slug) throw new Error('GET /app gave no slug');
    return new GitHubApp(baseUrl, asApp, data.slug);
  }

  get login(): string {
    return `${this.slug}[bot]`;
  }

  call<Result>(request: (octokit: Octokit) => Promise<Result>): Promise<Result> {
    return translated(request(this.#asApp));
  }

  async installationOn(fullName: string): Promise<number | undefined> {
    const [owner = '', repo = ''] = fullName.split('/');
    return (await unlessMissing(this.call(({ rest }) => rest.apps.getRepoInstallation({ owner, repo }))))?.data.id;
  }

  /** The repository of this name, if the App is installed on it. */
  async findRepo(fullName: string): Promise<RepoRef | undefined> {
    const installationId = await this.installationOn(fullName);
    if (!installationId) return undefined;
    const [owner = '', repo = ''] = fullName.split('/');
    // Only the repository's id is wanted, and it takes a token to learn it.
    const { data: grant } = await this.call(({ rest }) =>
      rest.apps.createInstallationAccessToken({ installation_id: installationId, permissions: { metadata: 'read' } }),
    );
    const found = await unlessMissing(
      translated(createOctokit(this.#baseUrl, { token: grant.token }).rest.repos.get({ owner, repo })),
    );
    return found && { id: Number(found.data.id), installationId, fullName: found.data.full_name };
  }

  /** The token reaches this repository alone, so a name that has passed to another one can do no harm. */
  async #createInstallationClient({ id, installationId }: RepoRef): Promise<{ token: string; octokit: Octokit }> {
    try {
      const { data } = await this.call(({ rest }) =>
        rest.apps.createInstallationAccessToken({ installation_id: installationId, repository_ids: [id] }),
      );
      const octokit = createOctokit(this.#baseUrl, { token: data.token });
      octokit.hook.before('request', ({ method }) => (method === 'GET' ? undefined : assertOwnership()));
      return { token: data.token, octokit };
    } catch (error) {
      if (!isRefusal(error, [403, 404, 422])) throw error;
      throw new PullhandError('RepoNotOnboarded', 'The App has no access to this repository.', {
        output: error.output,
      });
    }
  }

  repo(ref: RepoRef): RepoApi {
    const [owner = '', repo = ''] = ref.fullName.split('/');
    const grant = (forceRefresh: boolean): Promise<{ token: string; octokit: Octokit }> =>
      this.#installationClients.forceFetch(`${ref.installationId}/${ref.id}`, { context: ref, forceRefresh });

    return {
      login: this.login,
      owner,
      token: async ({ fresh }) => (await grant(fresh)).token,
      async call(request) {
        try {
          return await translated(request((await grant(false)).octokit, { owner, repo }));
        } catch (error) {
          if (!isRefusal(error, [401])) throw error;
          return translated(request((await grant(true)).octokit, { owner, repo }));
        }
      },
    };
  }
}

export interface RegisteredApp extends AppCredentials {
  webhookSecret: string;
  url: string;
}

export async function convertManifest(baseUrl: string, code: string): Promise<RegisteredApp> {
  const { data } = await translated(createOctokit(baseUrl, {}).rest.apps.createFromManifest({ code }));
  return { appId: data.id, privateKey: data.pem, webhookSecret: data.webhook_secret ?? '', url: data.html_url };
}
