import { findImage } from '../store/attachments.ts';
import type { Sql } from '../store/database.ts';
import { eventsWith, outlineOf, repliesOf } from '../store/outline.ts';
import { findRepoId } from '../store/repositories.ts';
import { figuresBy, repositoryNames } from '../store/statistics.ts';
import type { Diffs } from '../workspace/diffs.ts';
import { callerOf } from './caller.ts';
import { type INSPECTION_OPERATIONS, MAX_GROUPS, MAX_REPOSITORIES } from './inspection-operations.ts';
import { requireRun } from './reading.ts';
import { type ApiDependencies, type Handlers, notFound } from './routing.ts';
import { diffOf } from './run-diff.ts';

export interface InspectionOptions {
  diffs: Diffs;
  /** The address of GitHub's web pages, for links that people follow. */
  webUrl: string;
}

interface Spending {
  name: string;
  calls: number;
  input: number;
  cached: number;
  output: number;
  cost_usd: number | null;
}

async function spendingOf(db: Sql, runId: string): Promise<Spending[]> {
  const sums = new Map<string, Spending>();
  for (const { conversation: name, data } of await repliesOf(db, runId)) {
    const { usage, costUsd } = data.reply;
    const sum = sums.get(name) ?? { name, calls: 0, input: 0, cached: 0, output: 0, cost_usd: 0 };
    sums.set(name, {
      name,
      calls: sum.calls + 1,
      input: sum.input + usage.input,
      cached: sum.cached + usage.cacheRead,
      output: sum.output + usage.output,
      cost_usd: sum.cost_usd === null || costUsd === null ? null : sum.cost_usd + costUsd,
    });
  }
  return [...sums.values()];
}

export function inspectionHandlers(
  options: ApiDependencies & InspectionOptions,
): Pick<Handlers, keyof typeof INSPECTION_OPERATIONS> {
  const { db, webUrl } = options;
  return {
    async getOutline({ params }) {
      const { id, repo, issue, origin, input } = await requireRun(db, params.id);
      const { body, author, isPull } = origin.thread;
      const url = issue ? `${webUrl}/${repo.fullName}/${isPull ? 'pull' : 'issues'}/${issue}` : null;
      return { request: { text: input.text, body, author, url }, events: await outlineOf(db, id) };
    },

    searchEvents: async ({ params, query }) => ({
      ids: await eventsWith(db, (await requireRun(db, params.id)).id, query.q, query.after),
    }),

    getDiff: async ({ params, query }) => ({
      parts: await diffOf(options, await requireRun(db, params.id), query.event),
    }),

    getCosts: async ({ params }) => ({ conversations: await spendingOf(db, (await requireRun(db, params.id)).id) }),

    async getImage({ params }, c) {
      const image = await findImage(db, params.id, params.sha256);
      if (!image) throw notFound('image');
      return c.body(new Uint8Array(image.bytes), 200, {
        'content-type': image.mediaType,
        // Anyone may have attached the image, and a browser can open this address directly, so nothing in it may run.
        'content-security-policy': "default-src 'none'; sandbox",
        'x-content-type-options': 'nosniff',
        'cross-origin-resource-policy': 'same-origin',
        'cache-control': 'private, max-age=3600',
      });
    },

    listRepositories: async (_, c) => ({
      repositories: await repositoryNames(db, callerOf(c).repoIds, MAX_REPOSITORIES),
    }),

    async getStatistics({ query: { days = 1, by = 'repo', repo } }, c) {
      const repoId = repo === undefined ? undefined : ((await findRepoId(db, repo)) ?? 0);
      const period = { days, repoId, among: callerOf(c).repoIds };
      const [[total = null], daily, groups] = await Promise.all([
        figuresBy(db, 'all', period, 1),
        figuresBy(db, 'day', period, days),
        figuresBy(db, by, period, MAX_GROUPS),
      ]);
      return { total, days: daily.sort((a, b) => a.name.localeCompare(b.name)), groups };
    },
  };
}
