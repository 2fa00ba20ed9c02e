import type { LookupAddress, LookupOptions } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { Agent, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import pRetry from 'p-retry';
import { type PrepareRequestFunctionOpts, type PrepareRequestFunctionResult, RequestError, Server } from 'proxy-chain';
import {
  type HostPolicy,
  isInternalAddress,
  matchesHost,
  mayBeInternal,
  withoutBrackets,
} from '../domain/network/hosts.ts';
import { portOf } from '../domain/network/private-registries.ts';
import { type Proxies, proxyFor } from '../domain/network/proxies.ts';
import { oneLine } from '../domain/text/clip.ts';
import { RegistryRelay } from './relay/relay.ts';

const MAX_NOTICES = 10;
/** DNS lookups are retried, since resolvers occasionally drop a query. */
const LOOKUP_RETRIES = { retries: 2, minTimeout: 200 };

type Target = Pick<PrepareRequestFunctionOpts, 'hostname' | 'port' | 'isHttp'>;
type Resolved = (error: null, address: string | LookupAddress[], family?: number) => void;

const targetOf = (url: URL): Target => ({
  hostname: url.hostname,
  port: portOf(url),
  isHttp: url.protocol === 'http:',
});

/** Connects only to the addresses that were checked, to prevent DNS rebinding. */
function pinnedTo(addresses: LookupAddress[]): PrepareRequestFunctionResult {
  const dnsLookup = (_name: string, options: LookupOptions, done: Resolved): void =>
    options.all ? done(null, addresses) : done(null, addresses[0]?.address ?? '', addresses[0]?.family);
  // Use a new agent, since the shared one would reuse a connection that another policy allowed.
  return { dnsLookup: dnsLookup as PrepareRequestFunctionResult['dnsLookup'], httpAgent: new Agent() };
}

/** Intercepts plain HTTP requests for a registry, because `proxy-chain` cannot stream a custom response. */
class RelayingServer extends Server {
  relay: RegistryRelay | undefined;

  override async onRequest(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const address = URL.canParse(request.url ?? '') ? new URL(request.url ?? '') : undefined;
    if (address?.protocol === 'http:' && this.relay?.serves(address))
      return this.relay.answer(address, request, response);
    return super.onRequest(request, response);
  }
}

/** The proxy through which all of a command's outbound connections go. */
export class AllowListProxy {
  /** Most programs hide a proxy's explanation, so each refusal is also reported with the command's result. */
  readonly refusals = new Set<string>();
  readonly #policy: HostPolicy;
  readonly #upstream: Proxies | undefined;
  readonly #server: RelayingServer;

  constructor(policy: HostPolicy, upstream: Proxies | undefined) {
    this.#upstream = upstream;
    this.#policy = policy;
    this.#server = new RelayingServer({ prepareRequestFunction: (request) => this.#route(request) });
    if (!policy.registries?.length && !policy.downloads) return;
    this.#server.relay = new RegistryRelay({
      registries: policy.registries ?? [],
      downloads: policy.downloads,
      upstream,
      report: (notice) => this.#report(notice),
      admit: (url) => this.#admit(targetOf(url)),
      reach: (url) => this.#reach(targetOf(url)),
    });
  }

  accept(socket: Duplex): void {
    this.#server.server.emit('connection', socket);
  }

  close(): void {
    this.#server.closeConnections();
    this.#server.relay?.close();
  }

  #report(notice: string): void {
    if (this.refusals.size < MAX_NOTICES) this.refusals.add(notice);
  }

  #fail(reason: string, status: number): never {
    this.#report(reason);
    throw new RequestError(reason, status);
  }

  #refuse({ hostname }: Target, advice: string): never {
    this.#fail(`The sandbox refused a connection to ${oneLine(hostname, 253)}. ${advice}`, 403);
  }

  async #route(target: Target): Promise<PrepareRequestFunctionResult> {
    const { relay } = this.#server;
    const origin = target.isHttp ? undefined : relay?.originAt(target.hostname, target.port);
    return relay && origin ? { customConnectServer: await relay.serverFor(origin) } : this.#admit(target);
  }

  async #admit(target: Target): Promise<PrepareRequestFunctionResult> {
    if (!matchesHost(this.#policy.allowed, target.hostname, target.port)) this.#refuse(target, this.#policy.advice);
    return this.#reach(target);
  }

  async #reach(target: Target): Promise<PrepareRequestFunctionResult> {
    const { hostname, port, isHttp } = target;
    const upstreamProxyUrl =
      this.#upstream && proxyFor(this.#upstream, `${isHttp ? 'http' : 'https'}://${hostname}:${port}`);
    const lookUp = (): Promise<LookupAddress[]> => lookup(withoutBrackets(hostname), { all: true });
    // Behind a proxy, the worker often cannot resolve public names. Otherwise a failed lookup gets a 503, which package
    // managers retry, unlike a 403.
    const addresses = upstreamProxyUrl
      ? await lookUp().catch(() => [])
      : await pRetry(lookUp, LOOKUP_RETRIES).catch(() =>
          this.#fail(`The sandbox could not resolve ${oneLine(hostname, 253)}.`, 503),
        );
    if (addresses.some(({ address }) => isInternalAddress(address)) && !mayBeInternal(this.#policy, hostname, port))
      this.#refuse(target, 'Its address is not public, so the operator must list it in PULLHAND_SETUP_HOSTS.');
    return upstreamProxyUrl ? { upstreamProxyUrl } : pinnedTo(addresses);
  }
}
