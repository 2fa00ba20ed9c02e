import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { RequestError } from 'proxy-chain';
import type { Dispatcher } from 'undici';
import { messageOf } from '../../domain/common/errors.ts';
import { type Downloads, isArchiveStore, refusedModuleHost } from '../../domain/network/downloads.ts';
import { matchesHost, withoutBrackets } from '../../domain/network/hosts.ts';
import { type PrivateRegistry, portOf, registryOf, registryOrigin } from '../../domain/network/private-registries.ts';
import { type Proxies, proxyFor } from '../../domain/network/proxies.ts';
import { oneLine } from '../../domain/text/clip.ts';
import { processAuthority } from './authority.ts';
import { downloadHeaders, requestHeaders } from './headers.ts';
import { respond } from './respond.ts';

const SETTING = 'PULLHAND_REGISTRIES_CONFIG';

export interface RelayOptions {
  registries: readonly PrivateRegistry[];
  downloads?: Downloads;
  upstream: Proxies | undefined;
  /** Receives a notice to show with the command's result. */
  report(notice: string): void;
  /** Rejects if the sandbox's network policy alone would not allow this address. */
  admit(address: URL): Promise<unknown>;
  /** Rejects if the host cannot be looked up, or has an address that is not public. */
  reach(address: URL): Promise<unknown>;
}

interface Exchange {
  address: URL;
  request: IncomingMessage;
  response: ServerResponse;
  signal: AbortSignal;
}

const isRead = ({ method }: IncomingMessage): boolean => method === 'GET' || method === 'HEAD';

function fail(response: ServerResponse, status: number, reason: string): void {
  if (response.headersSent) response.destroy();
  else response.writeHead(status, { 'content-type': 'text/plain', connection: 'close' }).end(reason);
}

/**
 * Intercepts requests to registries, forwards only reads, and adds a private registry's credential. The sandbox uses
 * the registry's real URL and follows redirects itself, so lock files never record the relay's address.
 */
export class RegistryRelay {
  readonly #options: RelayOptions;
  readonly #servers = new Map<string, Promise<Server>>();
  readonly #dispatchers = new Map<string, Dispatcher>();

  constructor(options: RelayOptions) {
    this.#options = options;
  }

  #isPublic(hostname: string, port: number): boolean {
    return matchesHost(this.#options.downloads?.hosts ?? [], hostname, port);
  }

  #isPrivate({ origin }: URL): boolean {
    return this.#options.registries.some(({ url }) => url.startsWith(`${origin}/`));
  }

  serves(address: URL): boolean {
    return this.#isPrivate(address) || this.#isPublic(address.hostname, portOf(address));
  }

  /** Returns the registry's origin if the relay should intercept a tunnel to this host and port. */
  originAt(hostname: string, port: number): URL | undefined {
    const own = registryOrigin(this.#options.registries, hostname, port);
    if (own || !this.#isPublic(hostname, port)) return own;
    return new URL(`${port === 80 ? 'http' : 'https'}://${hostname}:${port}`);
  }

  /** Returns the server that handles intercepted tunnels to `origin`. It listens on no port. */
  serverFor(origin: URL): Promise<Server> {
    const server = this.#servers.get(origin.origin) ?? this.#createServer(origin);
    this.#servers.set(origin.origin, server);
    return server;
  }

  /** Relays one request to the registry. It never rejects: a failure becomes an error response. */
  async answer(address: URL, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { downloads } = this.#options;
    const isPrivate = this.#isPrivate(address);
    const abandoned = new AbortController();
    response.once('close', () => abandoned.abort());
    const exchange = { address, request, response, signal: abandoned.signal };
    try {
      await (downloads && !isPrivate ? this.#download(exchange, downloads) : this.#readPrivately(exchange));
    } catch (error) {
      if (abandoned.signal.aborted) return;
      if (error instanceof RequestError) return fail(response, error.statusCode, error.message);
      const advice = isPrivate ? ` The operator can check its \`url\` and \`ca\` in ${SETTING}.` : '';
      const reason = `The worker could not read from ${address.origin} (${oneLine(messageOf(error), 200)}).${advice}`;
      this.#options.report(reason);
      fail(response, 502, reason);
    }
  }

  #refuse(reason: string): never {
    this.#options.report(reason);
    throw new RequestError(reason, 403);
  }

  async #send(
    { address, request, signal }: Exchange,
    headers: Record<string, string | string[]>,
  ): Promise<Dispatcher.ResponseData> {
    const dispatcher = await this.#dispatcherFor(address);
    const answer = await dispatcher.request({
      origin: address.origin,
      path: address.pathname + address.search,
      method: request.method ?? 'GET',
      headers,
      body: isRead(request) ? undefined : request,
      signal,
    });
    // Aborting a request makes its unread body emit an error, which must not crash the worker.
    answer.body.on('error', () => {});
    return answer;
  }

  async #readPrivately(exchange: Exchange): Promise<void> {
    const { address, request, response } = exchange;
    const registry = registryOf(this.#options.registries, address);
    if (!isRead(request) && registry)
      this.#refuse(
        `The sandbox refused a ${request.method} to ${registry.url}, since a private registry is read-only.`,
      );
    if (!isRead(request)) await this.#options.admit(address);
    const credential = registry?.credential();
    const answer = await this.#send(exchange, requestHeaders(request.headers, credential));
    this.#explain(answer.statusCode, address, registry);
    await respond(response, { address, answer, credential });
  }

  async #download(exchange: Exchange, downloads: Downloads): Promise<void> {
    const { address, request, response } = exchange;
    if (!isRead(request))
      this.#refuse(`The sandbox refused a ${request.method} to ${address.host}, since it allows only downloads.`);
    const moduleHost = refusedModuleHost(downloads, address);
    if (moduleHost)
      this.#refuse(
        `The sandbox refused a Go module from ${oneLine(moduleHost, 253)}, because the base branch uses no module from that host. A maintainer can allow it with \`network: [registries]\`.`,
      );
    await this.#options.reach(address);
    const headers = downloadHeaders(request.headers);
    let answer = await this.#send(exchange, headers);
    const location = String(answer.headers.location);
    if (URL.canParse(location) && isArchiveStore(new URL(location))) {
      await answer.body.dump();
      answer = await this.#send({ ...exchange, address: new URL(location) }, headers);
    }
    await respond(response, { address, answer });
  }

  close(): void {
    for (const dispatcher of this.#dispatchers.values()) void dispatcher.destroy().catch(() => {});
    this.#dispatchers.clear();
  }

  /** Explains an authentication failure. A package manager would advise logging in, which cannot help in a sandbox. */
  #explain(status: number, address: URL, registry: PrivateRegistry | undefined): void {
    if (registry && (status === 401 || status === 403)) {
      this.#options.report(
        `${registry.url} rejected the configured credential with status ${status}. The operator can replace it in ${SETTING}.`,
      );
    } else if (status === 401) {
      const asked = oneLine(address.origin + address.pathname, 200);
      this.#options.report(
        `${asked} needs a credential, but matches no \`url\` in ${SETTING}. The operator can add one.`,
      );
    }
  }

  async #createServer({ origin, hostname, protocol }: URL): Promise<Server> {
    // The tunnel's target decides where a request goes. Its `Host` header, which the sandbox writes, does not.
    const onRequest = (request: IncomingMessage, response: ServerResponse): void => {
      const address = `${origin}${request.url}`;
      if (request.url?.startsWith('/') && URL.canParse(address)) void this.answer(new URL(address), request, response);
      else fail(response, 400, 'The request must have a path.');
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
