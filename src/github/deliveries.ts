import type { GitHubApp } from './app.ts';

const MAX_PAGES = 100;
/** After this many failures, the fault is not that the server was away. */
const MAX_ATTEMPTS = 5;

/** Of each webhook since `sinceMs` that never arrived, the id under which GitHub will send it again. Oldest first. */
export function missedDeliveries(app: GitHubApp, sinceMs: number): Promise<string[]> {
  return app.call(async ({ paginate, rest }) => {
    const failures = new Map<string, string[]>();
    const arrived = new Set<string>();
    let pages = 0;
    // The `status` filter would miss timeouts, so all attempts are read.
    for await (const { data } of paginate.iterator(rest.apps.listWebhookDeliveries, { per_page: 100 })) {
      const recent = data.filter(({ delivered_at }) => Date.parse(delivered_at) >= sinceMs);
      for (const { id, guid, status_code } of recent) {
        if (status_code >= 200 && status_code < 300) arrived.add(guid);
        else failures.set(guid, [...(failures.get(guid) ?? []), String(id)]);
      }
      if (recent.length < data.length || ++pages === MAX_PAGES) break;
    }
    return [...failures]
      .flatMap(([guid, ids]) => (arrived.has(guid) || ids.length >= MAX_ATTEMPTS ? [] : ids.slice(0, 1)))
      .reverse();
  });
}

export async function redeliver(app: GitHubApp, id: string): Promise<void> {
  // These ids exceed 2^53, so they stay text.
  await app.call(({ request }) => request('POST /app/hook/deliveries/{id}/attempts', { id }));
}
