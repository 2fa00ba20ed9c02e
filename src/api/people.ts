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
/** A listing is renewed in the background once it is `stale`, and counts for nothing once it is `void`. */
const LISTING_SECONDS = { stale: 120, void: 240 };
/** After a failure, GitHub is left alone for this long. */
const RETRY_MS = 10_000;

type PeopleDependencies = Pick<ApiDependencies, 'db' | 'github' | 'admission' | 'log'>;

/**
 * People who signed in with GitHub. Listings show what GitHub lists for their own token: asking the permission endpoint
 * about each of hundreds of repositories would use up the rate limit that runs need. To open a run or to act takes
 * that endpoint's word as well.
 */
export class People {
  readonly oauth: GitHubOAuth;
  readonly #deps: PeopleDependencies;
  readonly #renewals = new LRUCache<string, Promise<void>>({ max: 10_000, ttl: RETRY_MS });
  /** Its keys name a listing, so an answer lasts no longer than that does. */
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
      renewal.catch((error: unknown) => log.warn({ err: error, login: session.login }, 'Access was not renewed'));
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
