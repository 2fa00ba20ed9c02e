import { keyOf } from '../domain/blackboard.ts';
import type { ConversationEvent } from '../domain/conversation.ts';
import { listEntries, readEntries, rebuildBlackboard } from '../store/blackboard.ts';
import { eventsAfter, type LoggedEvent } from '../store/events.ts';
import { pageOf, requireRun } from './reading.ts';
import { type ApiDependencies, ApiError, type Handlers } from './routing.ts';

type ResultEvent = LoggedEvent & Extract<ConversationEvent, { type: 'tool_result' }> & { conversation: string };

export function taskHandlers(
  deps: ApiDependencies,
): Pick<Handlers, 'listActions' | 'readBlackboard' | 'rebuildBlackboard'> {
  const { db, valkey } = deps;
  return {
    async listActions({ params, query }) {
      const run = await requireRun(db, params.id);
      const [events, next_cursor] = await pageOf(query.limit, (limit) =>
        eventsAfter(db, run.id, query.cursor ?? 0, limit, 'tool_result'),
      );
      const actions = (events as ResultEvent[]).map(({ id, at, conversation, result, action }) => {
        const [stage, task] = conversation.split('/');
        const call = { tool: result.name, is_error: result.isError, ...action, lease: result.lease ?? null };
        return { id, at, conversation, task: (stage !== 'review' && task) || null, ...call };
      });
      return { actions, next_cursor };
    },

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
          'Valkey does not answer. Until it does, runs read the blackboard from Postgres.',
        );
      });
      return { entries: await rebuildBlackboard(deps, id) };
    },
  };
}
