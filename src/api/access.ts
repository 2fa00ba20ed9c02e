// Finds out who sent a request. What they may do is decided in authorization.ts.

import type { Context, MiddlewareHandler } from 'hono';
import { timingSafeEqual } from 'hono/utils/buffer';
import { PullhandError } from '../domain/common/errors.ts';
import { UNCONFIRMED_SESSION } from '../domain/network/sign-in.ts';
import type { Sql } from '../store/database.ts';
import { isSessionOpen } from '../store/sessions.ts';
import { type Caller, isChange, OPERATOR } from './caller.ts';
import { SessionCookie } from './cookies.ts';
import type { People } from './people.ts';
import { ApiError, errorResponse } from './routing.ts';

export interface AccessOptions {
  db: Sql;
  token: string;
  publicUrl: string | undefined;
  /** It is undefined where the App's OAuth credentials are not set. */
  people: People | undefined;
}

export const noToken = (): ApiError =>
  new ApiError(401, 'Unauthorized', 'Send PULLHAND_API_TOKEN as "Authorization: Bearer TOKEN".');

/**
 * Whether a request is same-origin. Browsers send `Sec-Fetch-Site` only to HTTPS and localhost, so `Origin` is the
 * fallback.
 */
function isSameOrigin({ req }: Context, publicUrl: string | undefined): boolean {
  const site = req.header('sec-fetch-site');
  const origin = req.header('origin') ?? '';
  if (site) return site === 'same-origin';
  return origin === publicUrl || (URL.canParse(origin) && new URL(origin).host === req.header('host'));
}

/** Rejects a cross-origin request. SameSite is not enough, since another port or a sibling host is the same site. */
export function requireOwnPage(c: Context, publicUrl: string | undefined): void {
  if (isSameOrigin(c, publicUrl)) return;
  const message = "Only the inspector's own pages may make changes. Behind a proxy, set PULLHAND_PUBLIC_URL.";
  throw new ApiError(403, 'ForeignOrigin', message);
}

export const isFromBrowser = ({ req }: Context): boolean =>
  !req.header('authorization') || req.header('origin') !== undefined;

export async function findCaller({ db, token, people }: AccessOptions, c: Context): Promise<Caller | undefined> {
  const authorization = c.req.header('authorization');
  if (authorization) {
    const given = authorization.match(/^bearer +(\S+)$/i)?.[1];
    return given !== undefined && (await timingSafeEqual(token, given)) ? OPERATOR : undefined;
  }
  const cookie = SessionCookie.of(c, token);
  if (!cookie) return undefined;
  return (await isSessionOpen(db, cookie.key)) ? OPERATOR : people?.find(cookie);
}

/** Accepts a request that has the token, or the cookie of a session. */
export function requireCaller(options: AccessOptions): MiddlewareHandler {
  return async (c, next) => {
    try {
      const caller = await findCaller(options, c).catch((error: unknown) => {
        // If GitHub is down, the page can still offer to sign out, or to sign in with the token.
        if (c.req.path === '/v1/session' && error instanceof PullhandError)
          throw new ApiError(401, UNCONFIRMED_SESSION, 'You are signed in, but GitHub cannot confirm your access now.');
        throw error;
      });
      if (!caller) {
        c.header('www-authenticate', 'Bearer');
        throw noToken();
      }
      if (isChange(c) && isFromBrowser(c)) requireOwnPage(c, options.publicUrl);
      c.set('caller', caller);
    } catch (error) {
      return errorResponse(c, error);
    }
    c.header('cache-control', 'no-store');
    return next();
  };
}
