import { setTimeout as sleep } from 'node:timers/promises';
import { PullhandError } from '../domain/common/errors.ts';
import { assertOwnership } from '../system/ownership.ts';
import type { Octokit } from './client.ts';
import { type GitHubError, isLockedThread, isRefusal, translated } from './errors.ts';

export type Where = Record<'owner' | 'repo', string>;

export type RepoRequest<Result> = (octokit: Octokit, where: Where) => Promise<Result>;

/** How long GitHub may take to recognise a new token: `usual` on some of its servers, and at worst `longest` on all. */
const LAG_MS = { usual: 5000, longest: 30_000 };
const PAUSE_MS = { first: 250, most: 2000 };

/** Whether a token that GitHub does not know, or that lacks a permission, could be the cause. */
export const mayBeTokensFault = (error: unknown): error is GitHubError =>
  isRefusal(error, [401, 403, 404]) && !isLockedThread(error);

/** An installation token. Refusals are retried while the token is so new that GitHub may not know it yet. */
export class Token {
  readonly value: string;
  /** What the installation had granted when the token was made. */
  readonly permissions: Record<string, string | undefined>;
  readonly #octokit: Octokit;
  #firstUsedAt: number | undefined;
  #firstRefusedAt: number | undefined;
  #hasWorked = false;

  constructor(value: string, permissions: Token['permissions'], octokit: Octokit) {
    this.value = value;
    this.permissions = permissions;
    this.#octokit = octokit;
    octokit.hook.before('request', ({ method }) => (method === 'GET' ? undefined : assertOwnership()));
  }

  ageMs(): number {
    this.#firstUsedAt ??= Date.now();
    return Date.now() - this.#firstUsedAt;
  }

  /** Returns how much longer a refusal may be due to the usual lag of a new token. */
  lagLeftMs(): number {
    return Math.max(0, LAG_MS.usual - this.ageMs());
  }

  /** Whether GitHub knows the token. Every token may read its repository, so a refusal means that it does not. */
  async #seesRepository(where: Where): Promise<boolean> {
    try {
      await translated(this.#octokit.rest.repos.get(where));
      this.#hasWorked = true;
      return true;
    } catch (error) {
      if (!mayBeTokensFault(error)) throw error;
      return false;
    }
  }

  /**
   * Sends a request, and retries while the token may be lagging. A refused request has no effect, so writes are safe
   * too.
   */
  async send<Result>(request: RepoRequest<Result>, where: Where): Promise<Result> {
    const isKnown = this.ageMs() > LAG_MS.longest && this.#hasWorked;
    let wasSeen = false;
    for (let pauseMs = PAUSE_MS.first; ; pauseMs = Math.min(pauseMs * 2, PAUSE_MS.most)) {
      const lagLeftMs = this.lagLeftMs();
      try {
        const result = await translated(request(this.#octokit, where));
        this.#hasWorked = true;
        return result;
      } catch (error) {
        if (!mayBeTokensFault(error) || wasSeen || isKnown) throw error;
        this.#firstRefusedAt ??= Date.now();
        if (lagLeftMs > 0) {
          await sleep(Math.min(pauseMs, lagLeftMs));
          continue;
        }
        // A token that is refused after it has worked was revoked, and waiting would not bring it back.
        if (error.status === 401 && this.#hasWorked) throw error;
        // The refusal may be from just before the token became known, so the request is sent once more.
        wasSeen = await this.#seesRepository(where);
        if (wasSeen) continue;
        // Age alone does not show that the API knows a token, since only git may have used it so far.
        const waitedMs = this.#hasWorked ? this.ageMs() : Date.now() - this.#firstRefusedAt;
        // Report a 404 as missing access: a token that cannot see its repository gets 404 for everything.
        if (waitedMs > LAG_MS.longest) throw error.status === 404 ? noAccess(error) : error;
        await sleep(pauseMs);
      }
    }
  }
}

export const noAccess = ({ output }: GitHubError): PullhandError =>
  new PullhandError('RepoNotOnboarded', 'The App has no access to this repository.', { output });
