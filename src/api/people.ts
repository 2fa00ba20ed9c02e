import { LRUCache } from 'lru-cache';
import { PullhandError } from '../domain/common/errors.ts';
import { isServed } from '../domain/run/admission.ts';
import { isRefusal } from '../github/errors.ts';
import type { GitHubOAuth } from '../github/oauth.ts';
import { canWrite } from '../github/repository.ts';
import {
  closePersonSession,
  findPersonSession,
  type Listing,
  openPersonSession,
  type PersonSession,
  renewListing,
} from '../store/person-sessions.ts';
import { findRepo, isReachable } from '../store/repositories.ts';
import type { Caller } from './caller.ts';
import type { SessionCookie } from './cookies.ts';
import type { ApiDependencies } from './routing.ts';

/** GitHub's tokens for people last this long. */
export const PERSON_SESSION_SECONDS = 8 * 3600;
/** A person's repository list is refreshed in the background after `stale` seconds, and is unusable after `void`. */
const LISTING_SECONDS = { stale: 120, void: 240 };
/** How long to wait before asking GitHub again after a failure. */
const RETRY_MS = 10_000;

type PeopleDependencies = Pick<ApiDependencies, 'db' | 'github' | 'admission' | 'log'>;

/**
 * People who signed in with GitHub. Listings use the repositories that GitHub lists for the person's own token, since
 * asking the permission endpoint about hundreds of repositories would use up the rate limit that runs need. Opening a
 * run or acting on one checks that endpoint as well.
 */
export class People {
  readonly oauth: GitHubOAuth;
  readonly #deps: PeopleDependencies;
  readonly #renewals = new LRUCache<string, Promise<void>>({ max: 10_000, ttl: RETRY_MS });
  /**
   * Cached permission checks. Each key includes the time of the repository list, so an entry expires with that list.
   */
  readonly #permissions = new LRUCache<string, boolean, { login: string; repoId: number }>({
    max: 50_000,
    ignoreFetchAbort: true,
    fetchMethod: (_key, _stale, { context }) => this.#askPermission(context.login, context.repoId),
  });

  constructor(oauth: GitHubOAuth, deps: PeopleDependencies) {
    this.oauth = oauth;
    this.#deps = deps;
  }

  /** Opens a session for the owner of a GitHub token, and returns their login. */
  async signIn(cookie: SessionCookie, token: string): Promise<string> {
    const listing = await this.#list(token);
    const session = { key: cookie.key, sealedToken: cookie.seal(token) };
    await openPersonSession(this.#deps.db, session, listing, PERSON_SESSION_SECONDS);
    return listing.login;
  }

  async find(cookie: SessionCookie): Promise<Caller | undefined> {
    const session = await this.#currentSession(cookie);
    if (!session) return undefined;
    const { key, login, repoIds, listedAt } = session;
    return {
      login,
      isOperator: false,
      repoIds,
      canPush: async (repoId, { fresh }) =>
        repoIds.includes(repoId) &&
        this.#permissions.forceFetch(`${key} ${listedAt} ${repoId}`, {
          context: { login, repoId },
          forceRefresh: fresh,
        }),
    };
  }

  async #list(token: string): Promise<Listing> {
    const [login, repos] = await Promise.all([this.oauth.loginOf(token), this.oauth.pushableRepos(token)]);
    return { login, repos: repos.filter(({ fullName }) => isServed(this.#deps.admission.limits, fullName)) };
  }

  async #currentSession(cookie: SessionCookie): Promise<PersonSession | undefined> {
    const { db, log } = this.#deps;
    const session = await findPersonSession(db, cookie.key);
    if (!session || session.secondsSinceListed < LISTING_SECONDS.stale) return session;
    const name = `${session.key} ${session.listedAt}`;
    let renewal = this.#renewals.get(name);
    if (!renewal) {
      renewal = this.#renew(session, cookie);
      this.#renewals.set(name, renewal);
      renewal.catch((error: unknown) =>
        log.warn(
          { err: error, login: session.login },
          'Could not refresh the list of repositories for a signed-in user',
        ),
      );
    }
    if (session.secondsSinceListed < LISTING_SECONDS.void) return session;
    await renewal;
    return findPersonSession(db, cookie.key);
  }

  async #renew({ key, sealedToken }: PersonSession, cookie: SessionCookie): Promise<void> {
    try {
      await renewListing(this.#deps.db, key, await this.#list(cookie.unseal(sealedToken)));
    } catch (error) {
      // The token has expired, or the person has revoked the App's authorization.
      if (!isRefusal(error, [401])) throw error;
      await closePersonSession(this.#deps.db, key);
    }
  }

  async #askPermission(login: string, repoId: number): Promise<boolean> {
    const { db } = this.#deps;
    const repo = (await isReachable(db, repoId)) ? await findRepo(db, repoId) : undefined;
    try {
      return repo !== undefined && (await canWrite(this.#deps.github.repo(repo), login));
    } catch (error) {
      if (error instanceof PullhandError && error.code === 'RepoNotOnboarded') return false;
      throw error;
    }
  }
}
