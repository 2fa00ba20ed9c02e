import { createHmac, randomBytes } from 'node:crypto';
import type { Context, MiddlewareHandler } from 'hono';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import { timingSafeEqual } from 'hono/utils/buffer';
import { errorBody } from '../domain/network/http.ts';
import type { Sql } from '../store/database.ts';
import { closeSession, isSessionOpen, openSession } from '../store/sessions.ts';
import { ApiError, type Handlers } from './routing.ts';

export interface AccessOptions {
  db: Sql;
  token: string;
  publicUrl: string | undefined;
}

const SESSION_SECONDS = 7 * 86_400;
const NO_TOKEN = 'Send PULLHAND_API_TOKEN as "Authorization: Bearer TOKEN".';

const keyOf = (token: string, text: string): string => createHmac('sha256', token).update(text).digest('hex');

/**
 * Cookies are shared across ports, so the name depends on the token. Otherwise a demo would sign its user out of a
 * server on the same host.
 */
const cookieName = (token: string): string => `pullhand_${keyOf(token, 'cookie').slice(0, 4)}`;

function sessionKey(c: Context, token: string): string | undefined {
  const cookie = getCookie(c, cookieName(token));
  return cookie && keyOf(token, cookie);
}

/** Browsers send `Sec-Fetch-Site` only to HTTPS and localhost, and `Origin` with every change. */
function isSameOrigin({ req }: Context, publicUrl: string | undefined): boolean {
  const site = req.header('sec-fetch-site');
  const origin = req.header('origin') ?? '';
  if (site) return site === 'same-origin';
  return origin === publicUrl || (URL.canParse(origin) && new URL(origin).host === req.header('host'));
}

/** Accepts a request that has the token, or the cookie that a browser got in exchange for it. */
export function requireAccess({ db, token, publicUrl }: AccessOptions): MiddlewareHandler {
  async function isAuthenticated(c: Context, authorization: string | undefined): Promise<boolean> {
    const given = authorization?.match(/^bearer +(\S+)$/i)?.[1];
    if (authorization) return given !== undefined && timingSafeEqual(token, given);
    const key = sessionKey(c, token);
    return key ? isSessionOpen(db, key) : false;
  }

  return async (c, next) => {
    const authorization = c.req.header('authorization');
    if (!(await isAuthenticated(c, authorization))) {
      c.header('www-authenticate', 'Bearer');
      return c.json(errorBody('Unauthorized', NO_TOKEN), 401);
    }
    // SameSite is not enough: another port or a sibling host is the same site.
    const isFromBrowser = !authorization || c.req.header('origin') !== undefined;
    if (!['GET', 'HEAD'].includes(c.req.method) && isFromBrowser && !isSameOrigin(c, publicUrl)) {
      const message = "Only the inspector's own pages may make changes. Behind a proxy, set PULLHAND_PUBLIC_URL.";
      return c.json(errorBody('ForeignOrigin', message), 403);
    }
    c.header('cache-control', 'no-store');
    return next();
  };
}

export function sessionHandlers({ db, token }: AccessOptions): Pick<Handlers, 'signIn' | 'signOut'> {
  return {
    async signIn(_, c) {
      // Signing in needs the token itself, or a session could renew itself for ever.
      if (!c.req.header('authorization')) throw new ApiError(401, 'Unauthorized', NO_TOKEN);
      const cookie = randomBytes(32).toString('base64url');
      await openSession(db, keyOf(token, cookie), SESSION_SECONDS);
      const secure = c.req.header('origin')?.startsWith('https:');
      setCookie(c, cookieName(token), cookie, { httpOnly: true, sameSite: 'Strict', secure, maxAge: SESSION_SECONDS });
      return { accepted: true };
    },

    async signOut(_, c) {
      await closeSession(db, sessionKey(c, token) ?? '');
      deleteCookie(c, cookieName(token));
      return { accepted: true };
    },
  };
}
