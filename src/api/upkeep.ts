import { failedDeliveries, replayDelivery } from '../store/inbox.ts';
import { forget, listMemories, searchMemories } from '../store/memories.ts';
import { findRepoId } from '../store/repositories.ts';
import { runsOutOfRetries } from '../store/runs.ts';
import { pageOf, present } from './reading.ts';
import { type ApiDependencies, type Handlers, notFound } from './routing.ts';

export function upkeepHandlers({
  db,
  onStored,
}: ApiDependencies): Pick<Handlers, 'listMemory' | 'deleteMemory' | 'listDeadLetters' | 'replayDelivery'> {
  return {
    async listMemory({ query: { repo, q, cursor, limit = 1 } }) {
      const repoId = (await findRepoId(db, repo)) ?? 0;
      if (q) return { memories: await searchMemories(db, repoId, q, limit), next_cursor: null };
      const [memories, next_cursor] = await pageOf(limit, (count) =>
        listMemories(db, repoId, { limit: count, before: cursor }),
      );
      return { memories, next_cursor };
    },

    async deleteMemory({ params }) {
      if (!(await forget(db, params.id))) throw notFound('memory');
      return { accepted: true };
    },

    listDeadLetters: async ({ query: { limit = 1 } }) => ({
      deliveries: await failedDeliveries(db, limit),
      runs: (await runsOutOfRetries(db, limit)).map(present),
    }),

    async replayDelivery({ params }) {
      if (!(await replayDelivery(db, params.id))) throw notFound('failed delivery');
      onStored();
      return { accepted: true };
    },
  };
}
