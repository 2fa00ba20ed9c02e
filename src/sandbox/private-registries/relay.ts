import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { Dispatcher } from 'undici';
import { messageOf } from '../../domain/common/errors.ts';
import { withoutBrackets } from '../../domain/network/hosts.ts';
import { type PrivateRegistry, registryOf } from '../../domain/network/private-registries.ts';
import { type Proxies, proxyFor } from '../../domain/network/proxies.ts';
import { oneLine } from '../../domain/text/clip.ts';
import { processAuthority } from './authority.ts';
import { requestHeaders } from './headers.ts';
import { respond } from './respond.ts';

const SETTING = 'PULLHAND_REGISTRIES_CONFIG';

export interface RelayOptions {
  registries: readonly PrivateRegistry[];
  upstream: Proxies | undefined;
  /** Receives a notice to show with the command's result. */
  report(notice: string): void;
  /** Rejects if the sandbox's network policy alone would not allow this address. */
  admit(address: URL): Promise<unknown>;
}

function fail(response: ServerResponse, status: number, reason: string): void {
  if (response.headersSent) response.destroy();
  else response.writeHead(status, { 'content-type': 'text/plain', connection: 'close' }).end(reason);
}

/**
 * Stands in for the hosts of private registries, and adds the credential to what is read from them. The sandbox keeps
 * using a registry's real address, so no other enters a lock file. Redirects are left to the sandbox to follow.
 */
export class RegistryRelay {
  readonly #options: RelayOptions;
  readonly #servers = new Map<string, Promise<Server>>();
  readonly #dispatchers = new Map<string, Dispatcher>();

  constructor(options: RelayOptions) {
    this.#options = options;
  }

  serves({ origin }: URL): boolean {
    return this.#options.registries.some(({ url }) => url.startsWith(`${origin}/`));
  }

  /** The server for the far end of a tunnel to `origin`. It listens on no port. */
  serverFor(origin: URL): Promise<Server> {
    const server = this.#servers.get(origin.origin) ?? this.#createServer(origin);
    this.#servers.set(origin.origin, server);
    return server;
  }

  /** Relays one request to the registry. It never rejects: a failure becomes an error response. */
  async answer(address: URL, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const registry = registryOf(this.#options.registries, address);
    const isRead = request.method === 'GET' || request.method === 'HEAD';
    if (!isRead && registry) {
      const reason = `The sandbox refused a ${request.method} to ${registry.url}, since a private registry is read-only.`;
      this.#options.report(reason);
      return fail(response, 403, reason);
    }
    try {
      if (!isRead) await this.#options.admit(address);
    } catch (refusal) {
      return fail(response, 403, messageOf(refusal));
    }

    const abandoned = new AbortController();
    response.once('close', () => abandoned.abort());
    try {
      const credential = registry?.credential();
      const dispatcher = await this.#dispatcherFor(address);
      const answer = await dispatcher.request({
        origin: address.origin,
        path: address.pathname + address.search,
        method: request.method ?? 'GET',
        headers: requestHeaders(request.headers, credential),
        body: isRead ? undefined : request,
        signal: abandoned.signal,
      });
      // The abort above also ends a body that nobody has begun to read, which is no error of the worker's.
      answer.body.on('error', () => {});
      this.#explain(answer.statusCode, address, registry);
      await respond(response, { address, answer, credential });
    } catch (error) {
      if (abandoned.signal.aborted) return;
      const reason = `The worker could not read from ${address.origin} (${oneLine(messageOf(error), 200)}). The operator can check its \`url\` and \`ca\` in ${SETTING}.`;
      this.#options.report(reason);
      fail(response, 502, reason);
    }
  }

  close(): void {
    for (const dispatcher of this.#dispatchers.values()) void dispatcher.destroy().catch(() => {});
    this.#dispatchers.clear();
  }

  /** Explains an authentication failure. A package manager would advise logging in, which cannot help in a sandbox. */
  #explain(status: number, address: URL, registry: PrivateRegistry | undefined): void {
    if (registry && (status === 401 || status === 403)) {
      this.#options.report(
        `${registry.url} refused its credential with status ${status}. The operator can replace it in ${SETTING}.`,
      );
    } else if (status === 401) {
      const asked = oneLine(address.origin + address.pathname, 200);
      this.#options.report(
        `${asked} wants a credential, but lies under no \`url\` in ${SETTING}. The operator can add one.`,
      );
    }
  }

  async #createServer({ origin, hostname, protocol }: URL): Promise<Server> {
    // The tunnel's target decides where a request goes. Its `Host` header, which the sandbox writes, does not.
    const onRequest = (request: IncomingMessage, response: ServerResponse): void => {
      const address = `${origin}${request.url}`;
      if (request.url?.startsWith('/') && URL.canParse(address)) void this.answer(new URL(address), request, response);
      else fail(response, 400, 'The request must name a path.');
    };
    if (protocol === 'http:') return createServer(onRequest);
    const authority = await processAuthority();
    return createTlsServer(await authority.issue(withoutBrackets(hostname)), onRequest);
  }

  async #dispatcherFor({ origin }: URL): Promise<Dispatcher> {
    const { Agent, ProxyAgent } = await import('undici');
    const known = this.#dispatchers.get(origin);
    if (known) return known;
    const { registries, upstream } = this.#options;
    const ca = registries.find((registry) => registry.ca && registry.url.startsWith(`${origin}/`))?.ca;
    const uri = upstream && proxyFor(upstream, origin);
    // Many proxies allow a tunnel to port 443 only, so plain HTTP is not sent through one.
    const dispatcher = uri
      ? new ProxyAgent({ uri, proxyTunnel: false, requestTls: { ca } })
      : new Agent({ connect: { ca } });
    this.#dispatchers.set(origin, dispatcher);
    return dispatcher;
  }
}
