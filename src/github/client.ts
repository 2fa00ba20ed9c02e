import { LRUCache } from 'lru-cache';
import { ProbotOctokit } from 'probot';
import type { Log } from '../domain/common/log.ts';
import { isJsonBody, unreadableResponse } from './errors.ts';

export type Octokit = InstanceType<typeof ProbotOctokit>;

/** The one version that github.com and every supported Enterprise Server share. It ends on 10 March 2028. */
export const API_VERSION = '2022-11-28';
const REQUEST_TIMEOUT_MS = 60_000;
const WITHOUT_BODY = [202, 204, 205];

/** Without a logger Octokit prints plain text, and does so again for each request to a deprecated route. */
function octokitLog(log: Log): Record<'debug' | 'info' | 'warn' | 'error', (message: string) => void> {
  const written = new LRUCache<string, true>({ max: 100, ttl: 3_600_000 });
  function warn(message: string): void {
    const kind = message.replace(/https?:[^\s"]+|\d+/g, '');
    if (written.has(kind)) return;
    written.set(kind, true);
    log.warn({ detail: message }, 'Warning from the GitHub client');
  }
  return { debug: () => {}, info: () => {}, warn, error: warn };
}

/** Returns a function that makes a client for each set of credentials. */
export function clientsFor(baseUrl: string, log: Log): (auth: object) => Octokit {
  const logger = octokitLog(log);
  const send = (url: string, init: RequestInit): Promise<Response> =>
    fetch(url, {
      ...init,
      headers: { ...init.headers, 'x-github-api-version': API_VERSION },
      signal: init.signal ?? AbortSignal.timeout(REQUEST_TIMEOUT_MS),
    });

  return (auth) => {
    // Turn off Octokit's retries and throttling: it would repeat a POST whose response was lost, and sleep through rate
    // limits. Temporal handles both safely.
    const octokit = new ProbotOctokit({
      baseUrl,
      auth,
      log: logger,
      retry: { enabled: false },
      throttle: { enabled: false },
      request: { fetch: send, log: logger },
    });
    // Octokit reports a body that was cut off, or a proxy's page, as a success, and a listing of that as empty.
    octokit.hook.after('request', ({ status, data }, { request }) => {
      const isStream = request?.parseSuccessResponseBody === false;
      if (!isStream && !WITHOUT_BODY.includes(status) && !isJsonBody(data)) throw unreadableResponse(status);
    });
    return octokit;
  };
}
