import type { Context } from 'hono';
import type { Sql } from '../store/database.ts';
import { closePersonSession } from '../store/person-sessions.ts';
import { addSignInLink, closeSession, openSession } from '../store/sessions.ts';
import { type AccessOptions, findCaller, isFromBrowser, noToken, requireOwnPage } from './access.ts';
import { callerOf } from './caller.ts';
import { keyOf, newSecret, SessionCookie } from './cookies.ts';
import type { Handlers } from './routing.ts';
import type { SESSION_OPERATIONS } from './session-operations.ts';

const SESSION_SECONDS = 7 * 86_400;
const LINK_SECONDS = 86_400;

/** Ends the session that the request's cookie names, if it has one. */
export async function endSession({ db, token }: AccessOptions, c: Context): Promise<void> {
  const cookie = SessionCookie.of(c, token);
  if (cookie) await Promise.all([closeSession(db, cookie.key), closePersonSession(db, cookie.key)]);
}

export async function startOperatorSession(options: AccessOptions, c: Context): Promise<void> {
  const cookie = new SessionCookie(options.token);
  await endSession(options, c);
  await openSession(options.db, cookie.key, SESSION_SECONDS);
  cookie.set(c, { maxAge: SESSION_SECONDS, secure: c.req.header('origin')?.startsWith('https:') ?? false });
}

/** Returns a code that signs one browser in as the operator. */
export async function createSignInCode(db: Sql, token: string): Promise<string> {
  const code = newSecret().slice(0, 22);
  await addSignInLink(db, keyOf(token, code), LINK_SECONDS);
  return code;
}

export function sessionHandlers(options: AccessOptions): Pick<Handlers, keyof typeof SESSION_OPERATIONS> {
  return {
    async getSession(_, c) {
      const { login, isOperator } = callerOf(c);
      return { login: isOperator ? null : login, is_operator: isOperator };
    },

    async signIn(_, c) {
      // Signing in needs the token itself, or a session could renew itself for ever.
      if (!c.req.header('authorization')) throw noToken();
      await startOperatorSession(options, c);
      return { accepted: true };
    },

    // Whoever holds a cookie may end its session, so GitHub is not asked who that is.
    async signOut(_, c) {
      const cookie = SessionCookie.of(c, options.token);
      if (!cookie && !(await findCaller(options, c))) throw noToken();
      if (isFromBrowser(c)) requireOwnPage(c, options.publicUrl);
      await endSession(options, c);
      cookie?.delete(c);
      return { accepted: true };
    },
  };
}
