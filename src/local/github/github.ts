import { mkdir } from 'node:fs/promises';
import { gunzipSync } from 'node:zlib';
import { type Context, Hono, type MiddlewareHandler } from 'hono';
import type { Variable } from '../../config/variables.ts';
import { listen } from '../../system/listen.ts';
import { Apps, type LocalApp } from './apps.ts';
import { checkRoutes } from './check-routes.ts';
import { codeRoutes } from './code-routes.ts';
import { Hub, type RouteEnv } from './hub.ts';
import { hangUp, withQuirks } from './misbehaving.ts';
import { LocalOAuth, oauthRoutes } from './oauth.ts';
import { page } from './page.ts';
import { found, refuse } from './refusal.ts';
import { SIGNATURE } from './rendering.ts';
import { LocalRepository } from './repository.ts';
import { type PageAccess, threadPages } from './thread-pages.ts';
import { answerGraphQl, threadRoutes } from './thread-routes.ts';

/** As much of GitHub as Pullhand uses, on loopback: Apps, OAuth, REST, git over HTTP and signed webhooks. */
export interface LocalGitHub {
  hub: Hub;
  apps: Apps;
  app: LocalApp;
  oauth: LocalOAuth;
  /** Who may read the pages of issues and pull requests. Until it is changed, nobody. */
  pages: PageAccess;
  /** Attachments, by the last segment of their URL. Those under `assets` need the signed URL from a rendered post. */
  uploads: Map<string, () => Response>;
  /** The settings that point Pullhand here. */
  env: Partial<Record<Variable, string>>;
  createRepo(fullName: string, defaultBranch: string): Promise<LocalRepository>;
  close(): Promise<void>;
}

export interface LocalGitHubOptions {
  folder: string;
  slug: string;
  /** Middleware that sees every API request first. */
  intercept?: MiddlewareHandler;
}

function appRoutes(hub: Hub, apps: Apps): Hono {
  const routes = new Hono();
  const caller = (c: Context): Promise<LocalApp> => apps.authenticate(c.req.header('authorization'));
  routes.use('/app/hook/*', (c, next) => caller(c).then(next));

  routes.get('/app', async (c) => c.json({ slug: (await caller(c)).slug, ...apps.access }));
  routes.get('/app/installations', async (c) => {
    await caller(c);
    return c.json(
      hub.repos.map(({ installationId: id, fullName }) => ({
        id,
        account: { login: fullName.split('/')[0] },
        permissions: apps.access.permissions,
      })),
    );
  });
  routes.post('/app/installations/:id/access_tokens', async (c) => {
    const installed = hub.repos.filter(({ installationId }) => installationId === Number(c.req.param('id')));
    const { repository_ids: ids } = await c.req.json<{ repository_ids?: number[] }>();
    const repo = found(installed.find(({ id }) => ids?.includes(id)) ?? installed[0]);
    return c.json(
      {
        token: apps.grant(await caller(c), repo, hub.quirksOf(repo).forbidden),
        permissions: { ...apps.access.permissions, ...repo.granted },
      },
      201,
    );
  });
  routes.get('/repos/:owner/:name/installation', async (c) => {
    await caller(c);
    return c.json({
      id: found(hub.repos.find(({ fullName }) => fullName === `${c.req.param('owner')}/${c.req.param('name')}`))
        .installationId,
    });
  });
  routes.get('/app/hook/config', (c) => c.json({ url: hub.webhookUrl, content_type: 'json' }));
  routes.get('/app/hook/deliveries', (c) => page(c, hub.attempts.toReversed(), ({ body: _, ...attempt }) => attempt));
  routes.get('/app/hook/deliveries/:id', (c) => {
    const { body, ...attempt } = found(hub.attempts.find(({ id }) => id === Number(c.req.param('id'))));
    return c.json({ ...attempt, request: { payload: JSON.parse(body) } });
  });
  routes.post('/app/hook/deliveries/:id/attempts', (c) => {
    void hub.deliver(found(hub.attempts.find(({ id }) => id === Number(c.req.param('id')))));
    return c.json({}, 202);
  });
  return routes;
}

/** Serves fetches only, in version 2 of git's protocol, which is all that Pullhand's git uses. */
function gitRoutes(): Hono<RouteEnv> {
  const env = { GIT_PROTOCOL: 'version=2' };
  const serve = async (c: Context<RouteEnv>, kind: string, flags: string[], input?: Buffer): Promise<Response> => {
    const output = await c.var.repo.git(['upload-pack', '--stateless-rpc', ...flags, c.var.repo.folder], {
      env,
      input,
    });
    return c.body(new Uint8Array(output), 200, { 'content-type': `application/x-git-upload-pack-${kind}` });
  };
  return new Hono<RouteEnv>()
    .get('/info/refs', (c) =>
      c.req.query('service') === 'git-upload-pack'
        ? serve(c, 'advertisement', ['--advertise-refs'])
        : refuse(403, 'Forbidden'),
    )
    .post('/git-upload-pack', async (c) => {
      const body = Buffer.from(await c.req.arrayBuffer());
      return serve(c, 'result', [], c.req.header('content-encoding') === 'gzip' ? gunzipSync(body) : body);
    });
}

export async function startLocalGitHub({ folder, slug, intercept }: LocalGitHubOptions): Promise<LocalGitHub> {
  const hub = new Hub();
  const apps = new Apps();
  // A token selects its own repository, whatever name the request uses. This also simulates GitHub's redirects.
  const authorize: MiddlewareHandler<RouteEnv> = (c, next) => {
    const { repo, login } = apps.grantOf(c.req.header('authorization'));
    const [, name] = c.req.path.match(/^\/api\/v3\/repos\/([^/]+\/[^/]+)$/) ?? [];
    if (name && !hub.repos.some(({ fullName }) => fullName.toLowerCase() === name.toLowerCase()))
      refuse(404, 'Not Found');
    c.set('repo', repo);
    c.set('login', login);
    return next();
  };

  const routes = new Hono<RouteEnv>();
  if (intercept) routes.use('/api/*', intercept);
  routes.route('/api/v3', appRoutes(hub, apps));
  const oauth = new LocalOAuth();
  const pages: PageAccess = { allows: async () => false };
  routes.route('/', oauthRoutes(hub, oauth).route('/', threadPages(hub, pages)));
  const uploads: LocalGitHub['uploads'] = new Map();
  routes.get('/user-attachments/files/:name', (c) => found(uploads.get(c.req.param('name')))());
  routes.get('/user-attachments/assets/:name', (c) =>
    found(c.req.query('jwt') === SIGNATURE ? uploads.get(c.req.param('name')) : undefined)(),
  );
  routes.get('/log-store/:repo/:job', (c) => {
    const repo = found(hub.repos.find(({ id }) => id === Number(c.req.param('repo'))));
    if (hub.quirksOf(repo).isLogStoreDown) hangUp(c);
    return c.text(found(repo.checkRuns.find(({ id }) => id === Number(c.req.param('job')))).log);
  });
  routes.use(authorize, withQuirks(hub, apps));
  routes.notFound((c) => c.json({ message: 'Not Found' }, 404));
  routes.get('/api/v3/repositories/:id/issues/:number', (c) => {
    const { issues } = found(hub.repos.find(({ id }) => id === Number(c.req.param('id'))));
    return c.json(found(issues.find(({ number }) => number === Number(c.req.param('number')))));
  });
  routes.get('/api/v3/users/:login', (c) =>
    c.json({ login: c.req.param('login'), id: hub.accounts.get(c.req.param('login')) ?? 0 }),
  );
  routes.route(
    '/api/v3/repos/:owner/:name',
    codeRoutes(hub).route('/', threadRoutes(hub)).route('/', checkRoutes(hub)),
  );
  routes.post('/api/graphql', answerGraphQl);
  routes.route('/:owner/:name', gitRoutes());

  const [{ origin, close }, app] = await Promise.all([
    listen(routes),
    apps.register(slug),
    mkdir(folder, { recursive: true }),
  ]);
  hub.origin = origin;
  return {
    hub,
    apps,
    app,
    oauth,
    pages,
    uploads,
    close,
    env: {
      APP_ID: String(app.id),
      PRIVATE_KEY: app.privateKey,
      WEBHOOK_SECRET: hub.webhookSecret,
      GHE_HOST: new URL(origin).host,
      GHE_PROTOCOL: 'http',
    },
    async createRepo(fullName, defaultBranch) {
      const repo = new LocalRepository(folder, fullName, defaultBranch);
      await repo.git(['init', '-q', '--bare', '--template=', `--initial-branch=${defaultBranch}`]);
      hub.repos.push(repo);
      return repo;
    },
  };
}
