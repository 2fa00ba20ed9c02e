import type { GitHubApp } from './app.ts';
import { isRefusal } from './errors.ts';

const MAX_PAGES = 100;
/** The server's answers to a delivery that it will never take. Any other failure can pass, however often it came. */
const REFUSED = [400, 413];

/** Of each webhook since `sinceMs` that never arrived, the id under which GitHub will send it again. Oldest first. */
export function missedDeliveries(app: GitHubApp, sinceMs: number): Promise<string[]> {
  return app.call(async ({ paginate, rest }) => {
    const failures = new Map<string, string>();
    const settled = new Set<string>();
    let pages = 0;
    // The `status` filter would miss timeouts, so all attempts are read.
    for await (const { data } of paginate.iterator(rest.apps.listWebhookDeliveries, { per_page: 100 })) {
      const recent = data.filter(({ delivered_at }) => Date.parse(delivered_at) >= sinceMs);
      for (const { id, guid, status_code } of recent) {
        if ((status_code >= 200 && status_code < 300) || REFUSED.includes(status_code)) settled.add(guid);
        else if (!failures.has(guid)) failures.set(guid, String(id));
      }
      if (recent.length < data.length || ++pages === MAX_PAGES) break;
    }
    return [...failures].flatMap(([guid, id]) => (settled.has(guid) ? [] : [id])).reverse();
  });
}

export async function redeliver(app: GitHubApp, id: string): Promise<void> {
  try {
    // These ids exceed 2^53, so they stay text.
    await app.call(({ request }) => request('POST /app/hook/deliveries/{id}/attempts', { id }));
  } catch (error) {
    // One that GitHub no longer has must not hold up those after it.
    if (!isRefusal(error, [400, 404, 422])) throw error;
  }
}
