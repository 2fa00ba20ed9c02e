import { createHash, randomBytes } from 'node:crypto';
import { type Context, Hono } from 'hono';
import { html } from 'hono/html';
import type { Variable } from '../../config/variables.ts';
import { htmlPage } from './html.ts';
import type { Hub } from './hub.ts';
import { pageOf } from './page.ts';
import { refuse } from './refusal.ts';
import type { LocalRepository } from './repository.ts';

interface Authorization {
  login: string;
  callbackUrl: string;
  challenge: string | undefined;
}

const secret = (): string => randomBytes(18).toString('hex');

/** The App's OAuth client, and what people have granted it. Anyone may say who they are: there are no passwords. */
export class LocalOAuth {
  readonly clientId = `Iv23${secret().slice(0, 16)}`;
  readonly clientSecret = secret();
  /** The App's callback URLs. Nobody can sign in while this is empty. */
  readonly callbackUrls: string[] = [];
  readonly codes = new Map<string, Authorization>();
  /** Each person's token, with their login. Deleting one revokes it. */
  readonly tokens = new Map<string, string>();

  /** The settings that let people sign in to Pullhand here. */
  get env(): Partial<Record<Variable, string>> {
    return { GITHUB_CLIENT_ID: this.clientId, GITHUB_CLIENT_SECRET: this.clientSecret };
  }
}

function flowRoutes(oauth: LocalOAuth): Hono {
  function callbackOf(c: Context): string {
    const { client_id, redirect_uri = oauth.callbackUrls[0] ?? '' } = c.req.query();
    if (client_id !== oauth.clientId) refuse(404, 'Not Found');
    if (!oauth.callbackUrls.includes(redirect_uri)) refuse(422, 'The redirect_uri is not a callback URL of this App');
    return redirect_uri;
  }

  const app = new Hono();
  app.get('/authorize', (c) =>
    htmlPage(
      c,
      'Authorize',
      html`<h1>Authorize the App</h1>
        <form method="post">
          <p>You will return to ${new URL(callbackOf(c)).origin}.</p>
          <p><label>Username <input name="login" required autofocus></label></p>
          <button>Authorize</button> <button name="cancel" formnovalidate>Cancel</button>
        </form>`,
    ),
  );
  app.post('/authorize', async (c) => {
    const { state = '', code_challenge: challenge } = c.req.query();
    const callbackUrl = callbackOf(c);
    const form = await c.req.parseBody();
    if ('cancel' in form) return c.redirect(`${callbackUrl}?${new URLSearchParams({ error: 'access_denied', state })}`);
    const code = secret();
    oauth.codes.set(code, { login: String(form.login), callbackUrl, challenge });
    return c.redirect(`${callbackUrl}?${new URLSearchParams({ code, state })}`);
  });
  app.post('/access_token', async (c) => {
    const {
      client_id,
      client_secret,
      code = '',
      code_verifier = '',
      redirect_uri,
    } = await c.req.json<Record<string, string>>();
    // GitHub reports OAuth errors with the status 200.
    const fail = (error: string): Response => c.json({ error, error_description: error.replaceAll('_', ' ') });
    if (client_id !== oauth.clientId || client_secret !== oauth.clientSecret)
      return fail('incorrect_client_credentials');
    const granted = oauth.codes.get(code);
    oauth.codes.delete(code);
    const challenge = createHash('sha256').update(code_verifier).digest('base64url');
    if (!granted || (granted.challenge ?? challenge) !== challenge) return fail('bad_verification_code');
    if (redirect_uri && redirect_uri !== granted.callbackUrl) return fail('redirect_uri_mismatch');
    const access_token = `ghu_${secret()}`;
    oauth.tokens.set(access_token, granted.login);
    return c.json({ access_token, expires_in: 28_800, scope: '', token_type: 'bearer' });
  });
  return app;
}

function userRoutes(hub: Hub, oauth: LocalOAuth): Hono {
  const loginOf = (c: Context): string =>
    oauth.tokens.get(c.req.header('authorization')?.split(' ')[1] ?? '') ?? refuse(401, 'Bad credentials');
  const reposOf = (login: string): LocalRepository[] =>
    hub.repos.filter(({ writers, readers }) => writers.has(login) || readers.has(login));

  const app = new Hono();
  app.get('/', (c) => c.json({ login: loginOf(c), id: hub.accounts.get(loginOf(c)) ?? 0 }));
  app.get('/installations', (c) => {
    const ids = [...new Set(reposOf(loginOf(c)).map(({ installationId }) => installationId))];
    return c.json({ total_count: ids.length, installations: pageOf(c, ids).map((id) => ({ id, suspended_at: null })) });
  });
  app.get('/installations/:id/repositories', (c) => {
    const login = loginOf(c);
    const repos = reposOf(login).filter(({ installationId }) => installationId === Number(c.req.param('id')));
    const repositories = pageOf(c, repos).map((repo) => ({
      ...hub.describe(repo),
      permissions: { admin: false, push: repo.writers.has(login), pull: true },
    }));
    return repos.length ? c.json({ total_count: repos.length, repositories }) : refuse(404, 'Not Found');
  });
  return app;
}

export const oauthRoutes = (hub: Hub, oauth: LocalOAuth): Hono =>
  new Hono().route('/login/oauth', flowRoutes(oauth)).route('/api/v3/user', userRoutes(hub, oauth));
