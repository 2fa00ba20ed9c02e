import { keyOf } from '../domain/tasks/blackboard.ts';
import { listEntries, readEntries, rebuildBlackboard } from '../store/blackboard.ts';
import { requireRun } from './reading.ts';
import { type ApiDependencies, ApiError, type Handlers } from './routing.ts';

export function blackboardHandlers(deps: ApiDependencies): Pick<Handlers, 'readBlackboard' | 'rebuildBlackboard'> {
  const { db, valkey } = deps;
  return {
    async readBlackboard({ params }) {
      const { id } = await requireRun(db, params.id);
      const entries = await readEntries(deps, id, await listEntries(db, id));
      return {
        entries: entries.map(({ owner, ...entry }) => ({
          key: keyOf(id, { owner, ...entry }),
          task: owner || null,
          ...entry,
        })),
      };
    },

    async rebuildBlackboard({ params }) {
      const { id } = await requireRun(db, params.id);
      await valkey.ping().catch(() => {
        throw new ApiError(
          503,
          'NotReady',
          'Valkey does not answer. Until it is back, runs read the blackboard from Postgres.',
        );
      });
      return { entries: await rebuildBlackboard(deps, id) };
    },
  };
}
