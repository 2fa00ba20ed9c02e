import { serveStatic } from '@hono/node-server/serve-static';
import { Hono, type MiddlewareHandler } from 'hono';
import { compress } from 'hono/compress';
import { secureHeaders } from 'hono/secure-headers';
import type { Log } from '../domain/common/log.ts';

/** The paths at which the inspector has a view. Any other path is taken for a mistaken API call, and gets a 404. */
const VIEWS = ['/', '/runs/*', '/overview', '/memory', '/environments/*'];

const SELF = ["'self'"];
const NONE = ["'none'"];

const securityHeaders = secureHeaders({
  contentSecurityPolicy: {
    defaultSrc: NONE,
    scriptSrc: SELF,
    styleSrc: SELF,
    imgSrc: SELF,
    connectSrc: SELF,
    baseUri: NONE,
    formAction: NONE,
    frameAncestors: NONE,
    requireTrustedTypesFor: ["'script'"],
  },
  xFrameOptions: 'DENY',
  // HSTS is left to the proxy that terminates TLS.
  strictTransportSecurity: false,
});

/** Serves the inspector's files, which hold no secret. `ensureFolder` is not called until somebody asks for one. */
export function pageRoutes(ensureFolder: () => Promise<string>, log: Log): Hono {
  let folder: Promise<string> | undefined;

  const serve =
    (caching: string, path?: string): MiddlewareHandler =>
    async (c, next) => {
      folder ??= ensureFolder();
      const root = await folder.catch((error: unknown) => log.error({ err: error }, 'The inspector was not built'));
      if (!root) {
        folder = undefined;
        return c.text(
          "The inspector could not be built. Run `npm ci`, then reload. The server's log has the cause.",
          503,
        );
      }
      const response = await serveStatic({ root, path })(c, next);
      response?.headers.set('cache-control', caching);
      return response;
    };

  const app = new Hono();
  // Assets can be cached for good, since their names hold a hash of their content.
  app.get('/assets/*', securityHeaders, compress(), serve('public, max-age=31536000, immutable'));
  app.on('GET', VIEWS, securityHeaders, serve('no-cache', 'index.html'));
  return app;
}
