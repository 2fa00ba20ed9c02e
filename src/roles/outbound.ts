import type { Env } from '../config/env.ts';
import { readProxies } from '../config/proxies.ts';
import { MAX_SILENCE_MS } from '../domain/common/duration.ts';
import { StartupError } from '../domain/common/errors.ts';
import { type Proxies, proxyFor, THIS_MACHINE } from '../domain/network/proxies.ts';

/** By default `fetch` disconnects after five minutes of silence, while a model may still be working and charging. */
const TIMEOUTS = { headersTimeout: MAX_SILENCE_MS, bodyTimeout: MAX_SILENCE_MS };

/**
 * Routes `fetch` through the proxies, since Node ignores their variables. GitHub, the model, custom steps and MCP use
 * it.
 */
async function routeFetch(proxies: Proxies): Promise<void> {
  const { Agent, Pool, ProxyAgent, setGlobalDispatcher } = await import('undici');
  setGlobalDispatcher(
    new Agent({
      ...TIMEOUTS,
      factory(origin, options) {
        const uri = proxyFor(proxies, String(origin));
        // Many proxies allow a tunnel to port 443 only, so plain HTTP is not sent through one.
        return uri ? new ProxyAgent({ ...TIMEOUTS, uri, proxyTunnel: false }) : new Pool(origin, options);
      },
    }),
  );
}

/** Git, pip and gRPC read the proxy variables themselves, some in one letter case only, and none from `.env`. */
function exportProxies({ http = '', https = '', direct }: Proxies): void {
  const values = {
    http_proxy: http,
    https_proxy: https,
    no_proxy: direct.includes('*') ? '*' : [...THIS_MACHINE, ...direct].join(),
  };
  for (const [name, value] of Object.entries(values)) {
    for (const spelling of [name, name.toUpperCase()]) {
      if (value) process.env[spelling] = value;
      else delete process.env[spelling];
    }
  }
}

/** Has everything in this process, and the programs that it starts, use the operator's proxies. */
export async function routeOutbound(env: Env): Promise<void> {
  if (env.text('NODE_EXTRA_CA_CERTS') && !process.env.NODE_EXTRA_CA_CERTS)
    throw new StartupError('NODE_EXTRA_CA_CERTS is in .env, which is too late for Node. Set it in the environment.');
  const proxies = readProxies(env);
  if (proxies.http || proxies.https) exportProxies(proxies);
  await routeFetch(proxies);
}
