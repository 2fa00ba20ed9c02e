import type { ConversationEvent } from '../domain/agent/conversation.ts';
import { readConversationId } from '../domain/agent/conversation-id.ts';
import { eventsAfter, type LoggedEvent } from '../store/events.ts';
import { pageOf, requireRun } from './reading.ts';
import type { ApiDependencies, Handlers } from './routing.ts';

type ResultEvent = LoggedEvent & Extract<ConversationEvent, { type: 'tool_result' }> & { conversation: string };

export function ledgerHandlers({ db }: ApiDependencies): Pick<Handlers, 'listActions'> {
  return {
    async listActions({ params, query }) {
      const run = await requireRun(db, params.id);
      const [events, next_cursor] = await pageOf(query.limit, (limit) =>
        eventsAfter(db, run.id, query.cursor ?? 0, limit, 'tool_result'),
      );
      const actions = (events as ResultEvent[]).map(({ id, at, conversation, result, action }) => {
        const call = { tool: result.name, is_error: result.isError, ...action, lease: result.lease ?? null };
        return { id, at, conversation, task: readConversationId(conversation).task ?? null, ...call };
      });
      return { actions, next_cursor };
    },
  };
}
