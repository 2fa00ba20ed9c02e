import { setTimeout as sleep } from 'node:timers/promises';
import pRetry from 'p-retry';
import { PullhandError } from '../domain/common/errors.ts';
import type { GitHubApp } from './app.ts';
import type { Octokit } from './client.ts';
import { isRefusal, unlessMissing } from './errors.ts';

/** The statuses with which the server rejects a delivery for good. Any other failure may be temporary. */
const REFUSED = [400, 413];

const isSuccess = (status: number): boolean => status >= 200 && status < 300;

/** Retries one request, so that an error does not restart the long listing that follows an outage. */
function withRetries<Result>(app: GitHubApp, request: (octokit: Octokit) => Promise<Result>): Promise<Result> {
  return pRetry(() => app.call(request), {
    retries: 5,
    async shouldRetry({ error }) {
      if (!(error instanceof PullhandError && error.retryable)) return false;
      return sleep(error.retryAfterMs ?? 0, true, { ref: false });
    },
    unref: true,
  });
}

export interface DeliveryAttempt {
  /** These ids exceed 2^53, so they stay text. */
  id: string;
  guid: string;
  event: string;
  status: number;
}

/** Yields GitHub's attempts to deliver a webhook since `sinceMs`, newest first. */
export async function* attemptsSince(app: GitHubApp, sinceMs: number): AsyncGenerator<DeliveryAttempt> {
  // The `status` filter would miss timeouts, so all attempts are read.
  const pages = await withRetries(app, async ({ paginate, rest }) =>
    paginate.iterator(rest.apps.listWebhookDeliveries, { per_page: 100 })[Symbol.asyncIterator](),
  );
  for (;;) {
    const page = await withRetries(app, () => pages.next());
    if (page.done) return;
    const { data } = page.value;
    const recent = data.filter(({ delivered_at }) => Date.parse(delivered_at) >= sinceMs);
    for (const { id, guid, event, status_code } of recent) yield { id: String(id), guid, event, status: status_code };
    if (recent.length < data.length) return;
  }
}

/** Returns the ids under which GitHub will resend the webhooks since `sinceMs` that never arrived, oldest first. */
export async function missedDeliveries(app: GitHubApp, sinceMs: number): Promise<string[]> {
  const failures = new Map<string, string>();
  const settled = new Set<string>();
  for await (const { id, guid, status } of attemptsSince(app, sinceMs)) {
    if (isSuccess(status) || REFUSED.includes(status)) settled.add(guid);
    else {
      // The list is newest first. Re-insert the webhook, so that it is ordered by its first attempt.
      const newest = failures.get(guid) ?? id;
      failures.delete(guid);
      failures.set(guid, newest);
    }
  }
  return [...failures].flatMap(([guid, id]) => (settled.has(guid) ? [] : [id])).reverse();
}

export interface RecentDelivery {
  event: string;
  at: string;
  /** The server's answer, or 0 if none came. */
  status: number;
  /** GitHub's description of the status, such as "timed out". */
  outcome: string;
  hasArrived: boolean;
}

/** Returns the webhooks of GitHub's last 100 attempts, newest first, each by its last attempt. It does not retry. */
export async function recentDeliveries(app: GitHubApp): Promise<RecentDelivery[]> {
  const { data } = await app.call(({ rest }) => rest.apps.listWebhookDeliveries({ per_page: 100 }));
  const arrived = new Set(data.filter(({ status_code }) => isSuccess(status_code)).map(({ guid }) => guid));
  return data
    .filter(({ guid }, index) => data.findIndex((attempt) => attempt.guid === guid) === index)
    .map(({ guid, event, delivered_at, status_code, status }) => ({
      event,
      at: delivered_at,
      status: status_code,
      outcome: status,
      hasArrived: arrived.has(guid),
    }));
}

/** Returns undefined if GitHub no longer has the delivery. */
export async function payloadOf(app: GitHubApp, id: string): Promise<object | undefined> {
  const reply = await unlessMissing(
    withRetries(app, ({ request }) => request('GET /app/hook/deliveries/{id}', { id })),
  );
  return (reply?.data as { request: { payload: object | null } } | undefined)?.request.payload ?? undefined;
}

export async function redeliver(app: GitHubApp, id: string): Promise<void> {
  try {
    await withRetries(app, ({ request }) => request('POST /app/hook/deliveries/{id}/attempts', { id }));
  } catch (error) {
    // A delivery that GitHub no longer has must not hold up those after it.
    if (!isRefusal(error, [400, 404, 422])) throw error;
  }
}
