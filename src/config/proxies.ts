import { StartupError } from '../domain/common/errors.ts';
import type { Proxies } from '../domain/network/proxies.ts';
import type { Env } from './env.ts';
import type { Variable } from './variables.ts';

/** The lower-case variable takes priority, as it does for curl. */
const eitherCase = (env: Env, name: Variable): string | undefined =>
  env.values[name.toLowerCase()]?.trim() || env.text(name);

function isUsable(url: string): boolean {
  try {
    const { protocol, username, password } = new URL(url);
    decodeURIComponent(username + password);
    return protocol === 'http:';
  } catch {
    return false;
  }
}

function readProxy(env: Env, name: Variable): string | undefined {
  const url = eitherCase(env, name)?.replace(/^(?!\w+:\/\/)/, 'http://');
  if (url === undefined || isUsable(url)) return url;
  throw new StartupError(
    `${name} is wrong: it must be http://HOST:PORT, optionally with a percent-encoded USER:PASSWORD@.`,
  );
}

export function readProxies(env: Env): Proxies {
  return {
    http: readProxy(env, 'HTTP_PROXY'),
    https: readProxy(env, 'HTTPS_PROXY'),
    direct:
      eitherCase(env, 'NO_PROXY')
        ?.toLowerCase()
        .match(/[^\s,]+/g) ?? [],
  };
}
