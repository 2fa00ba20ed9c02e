import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import pRetry from 'p-retry';
import { PullhandError } from '../domain/common/errors.ts';
import { type Log, SILENT } from '../domain/common/log.ts';
import type { RepoRef } from '../domain/run/run.ts';
import { clientsFor, type Octokit } from './client.ts';
import { isRefusal, translated, unlessMissing } from './errors.ts';
import { Pauses } from './pauses.ts';
import { mayBeTokensFault, noAccess, type RepoRequest, Token, type Where } from './token.ts';

export interface AppCredentials {
  appId: number;
  privateKey: string;
}

/** One App's access to one repository. */
export interface RepoApi {
  /** The App's login, as it shows on what it writes. */
  login: string;
  owner: string;
  repo: RepoRef;
  /** Makes one request, or pages through one listing. */
  call<Result>(request: RepoRequest<Result>): Promise<Result>;
  /** Returns the installation token. Pass `fresh` after the last one has failed. */
  token(options: { fresh: boolean }): Promise<string>;
  /** Whether the installation has granted write access of this name. A "no" may be up to `maxAgeMs` old. */
  mayWrite(permission: string, maxAgeMs?: number): Promise<boolean>;
}

/** GitHub's tokens last an hour. */
const TOKEN_TTL_MS = 50 * 60_000;

/** GitHub can briefly deny knowing an object or a branch that it has just made. */
const NOT_YET_VISIBLE =
  /(Tree SHA|Parent SHA|Object) does not exist|is not a valid (tree|blob)|^head invalid$|No commits between|Head sha can't be blank|not all refs are readable/im;

/** Retries a request for half a minute while GitHub does not yet see an object that it has just created. */
const untilVisible = <Result>(request: () => Promise<Result>): Promise<Result> =>
  pRetry(request, { retries: 5, shouldRetry: ({ error }) => isRefusal(error, [422], NOT_YET_VISIBLE) });

function whereOf(fullName: string): Where {
  const [owner = '', repo = ''] = fullName.split('/');
  return { owner, repo };
}

export class GitHubApp {
  readonly slug: string;
  readonly pauses = new Pauses();
  readonly #appId: number;
  readonly #clientOf: (auth: object) => Octokit;
  readonly #asApp: Octokit;
  readonly #tokens = new LRUCache<string, Token, RepoRef>({
    max: 5000,
    ttl: TOKEN_TTL_MS,
    // Requests that wait for one new token must not fail because another asked for it too.
    ignoreFetchAbort: true,
    // Scope the token to this repository's id, so that it is useless if the name passes to another repository.
    fetchMethod: (_key, _stale, { context }) =>
      this.#createToken(context.installationId, { repository_ids: [context.id] }),
  });

  private constructor(appId: number, slug: string, clientOf: (auth: object) => Octokit, asApp: Octokit) {
    this.#appId = appId;
    this.slug = slug;
    this.#clientOf = clientOf;
    this.#asApp = asApp;
  }

  static async connect(baseUrl: string, credentials: AppCredentials, log: Log = SILENT): Promise<GitHubApp> {
    const clientOf = clientsFor(baseUrl, log);
    const asApp = clientOf(credentials);
    const { data } = await translated(asApp.rest.apps.getAuthenticated());
    if (!data?.slug) throw new Error('GET /app gave no slug');
    return new GitHubApp(credentials.appId, data.slug, clientOf, asApp);
  }

  get login(): string {
    return `${this.slug}[bot]`;
  }

  call<Result>(request: (octokit: Octokit) => Promise<Result>): Promise<Result> {
    return this.pauses.send(`${this.#appId}`, () => translated(request(this.#asApp)));
  }

  async installationOn(fullName: string): Promise<number | undefined> {
    const installation = this.call(({ rest }) => rest.apps.getRepoInstallation(whereOf(fullName)));
    return (await unlessMissing(installation))?.data.id;
  }

  /** The repository of this name, if the App is installed on it. */
  async findRepo(fullName: string): Promise<RepoRef | undefined> {
    const installationId = await this.installationOn(fullName);
    if (!installationId) return undefined;
    // Only the repository's id is wanted, and it takes a token to learn it.
    const token = await this.#createToken(installationId, { permissions: { metadata: 'read' } });
    const { data } = await this.#send(installationId, token, whereOf(fullName), ({ rest }, where) =>
      rest.repos.get(where),
    );
    return { id: Number(data.id), installationId, fullName: data.full_name };
  }

  async #createToken(
    installation_id: number,
    scope: { repository_ids: number[] } | { permissions: { metadata: 'read' } },
  ): Promise<Token> {
    try {
      const { data } = await this.call(({ rest }) =>
        rest.apps.createInstallationAccessToken({ installation_id, ...scope }),
      );
      return new Token(data.token, { ...data.permissions }, this.#clientOf({ token: data.token }));
    } catch (error) {
      throw isRefusal(error, [403, 404, 422]) ? noAccess(error) : error;
    }
  }

  /** Sends a request under the installation's rate limit, which all its repositories share. */
  #send<Result>(installationId: number, token: Token, where: Where, request: RepoRequest<Result>): Promise<Result> {
    return this.pauses.send(`${this.#appId}:${installationId}`, () => token.send(request, where));
  }

  /** Returns the repository's token. If that is `replacing`, a new one is made. */
  async #tokenFor(ref: RepoRef, replacing?: Token): Promise<Token> {
    const key = `${ref.installationId}/${ref.id}`;
    const current = await this.#tokens.forceFetch(key, { context: ref });
    return current === replacing ? this.#tokens.forceFetch(key, { context: ref, forceRefresh: true }) : current;
  }

  async #callOn<Result>(ref: RepoRef, request: RepoRequest<Result>): Promise<Result> {
    const sendWith = (token: Token): Promise<Result> =>
      this.#send(ref.installationId, token, whereOf(ref.fullName), request);
    const token = await this.#tokenFor(ref);
    const isNew = token.lagLeftMs() > 0;
    try {
      return await sendWith(token);
    } catch (error) {
      // Retry with a new token: the old one may be revoked, or may predate a permission that was granted since.
      const needsAnother = mayBeTokensFault(error) && (error.status === 401 || (error.status === 403 && !isNew));
      if (!needsAnother) throw error;
    }
    const another = await this.#tokenFor(ref, token);
    try {
      return await sendWith(another);
    } catch (error) {
      if (!isRefusal(error, [401])) throw error;
      throw new PullhandError('GitHubUnavailable', 'GitHub rejects the tokens that it has just issued.', {
        output: error.output,
        retryable: true,
      });
    }
  }

  repo(ref: RepoRef): RepoApi {
    return {
      login: this.login,
      owner: whereOf(ref.fullName).owner,
      repo: ref,
      call: (request) => untilVisible(() => this.#callOn(ref, request)),
      token: async ({ fresh }) => {
        const token = await this.#tokenFor(ref);
        const lagLeftMs = token.lagLeftMs();
        if (!fresh) return token.value;
        // Wait and keep a new token: it failed because GitHub does not know it yet, and another would fail too.
        if (lagLeftMs > 0) return sleep(lagLeftMs, token.value);
        return (await this.#tokenFor(ref, token)).value;
      },
      mayWrite: async (permission, maxAgeMs = 0) => {
        const token = await this.#tokenFor(ref);
        const isCurrent = token.permissions[permission] === 'write' || token.ageMs() < maxAgeMs;
        const { permissions } = isCurrent ? token : await this.#tokenFor(ref, token);
        return permissions[permission] === 'write';
      },
    };
  }
}

export interface RegisteredApp extends AppCredentials {
  webhookSecret: string;
  clientId: string;
  clientSecret: string;
  url: string;
  owner: string | undefined;
}

export async function convertManifest(baseUrl: string, code: string): Promise<RegisteredApp> {
  const { data } = await translated(clientsFor(baseUrl, SILENT)({}).rest.apps.createFromManifest({ code }));
  return {
    appId: data.id,
    privateKey: data.pem,
    webhookSecret: data.webhook_secret ?? '',
    clientId: data.client_id,
    clientSecret: data.client_secret,
    url: data.html_url,
    owner: (data.owner as { login?: string } | undefined)?.login,
  };
}
