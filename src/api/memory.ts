import { forget, listMemories } from '../store/memories.ts';
import { findRepoId } from '../store/repositories.ts';
import { repoIdOfMemory } from '../store/repository-of.ts';
import { isWriter } from './caller.ts';
import { pageOf } from './reading.ts';
import { type ApiDependencies, type Handlers, notFound } from './routing.ts';

export function memoryHandlers({ db }: ApiDependencies): Pick<Handlers, 'listMemory' | 'deleteMemory'> {
  return {
    async listMemory({ query: { repo, q, cursor, limit = 1 } }) {
      const repoId = (await findRepoId(db, repo)) ?? 0;
      const [memories, next_cursor] = await pageOf(limit, (count) =>
        listMemories(db, repoId, { limit: count, before: cursor, search: q }),
      );
      return { memories, next_cursor };
    },

    async deleteMemory({ params }, c) {
      if (!(await isWriter(c, await repoIdOfMemory(db, params.id)))) throw notFound('memory');
      if (!(await forget(db, params.id))) throw notFound('memory');
      return { accepted: true };
    },
  };
}
