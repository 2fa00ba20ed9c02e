import { LRUCache } from 'lru-cache';
import {
  type Agent,
  type Conversation,
  type ConversationEvent,
  extend,
  NEW_CONVERSATION,
} from '../domain/conversation.ts';
import type { Sql } from './database.ts';
import { appendEvent, stepsAfter } from './events.ts';
import { markHeard } from './inputs.ts';
import { chargeModelCall } from './record.ts';

export interface StoredConversation extends Conversation {
  /** What each step stored, by its key. */
  steps: ReadonlyMap<string, ConversationEvent>;
}

interface Cached extends StoredConversation {
  lastId: number;
  characters: number;
}

const CACHED_CHARACTERS = 100_000_000;

/** Agents' conversations. Each grows only at its end, so a step reads just the events that it has not seen. */
export class Conversations {
  readonly #sql: Sql;
  readonly #cache = new LRUCache<string, Cached>({
    maxSize: CACHED_CHARACTERS,
    sizeCalculation: ({ characters }) => characters + 1000,
    ttl: 3_600_000,
  });

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  async load({ runId, conversation }: Pick<Agent, 'runId' | 'conversation'>): Promise<StoredConversation> {
    const cacheKey = `${runId}/${conversation}`;
    const known = this.#cache.get(cacheKey) ?? { ...NEW_CONVERSATION, steps: new Map(), lastId: 0, characters: 0 };
    const added = await stepsAfter(this.#sql, runId, conversation, known.lastId);
    if (!added.length) return known;
    const current: Cached = {
      ...extend(
        known,
        added.map(({ event }) => event),
      ),
      steps: new Map([...known.steps, ...added.map(({ key, event }) => [key, event] as const)]),
      lastId: added.at(-1)?.id ?? known.lastId,
      characters: known.characters + JSON.stringify(added).length,
    };
    this.#cache.set(cacheKey, current);
    return current;
  }

  /** Stores a step's result together with what it implies. If the key is taken, the first result stands. */
  async append({ runId, conversation }: Agent, key: string, event: ConversationEvent): Promise<void> {
    const store = (sql: Sql): Promise<void> => appendEvent(sql, runId, { ...event }, { key, conversation });
    if (!('reply' in event) && !event.inputIds?.length) return store(this.#sql);
    await this.#sql.transaction(async (sql) => {
      await store(sql);
      if (event.inputIds?.length) await markHeard(sql, event.inputIds);
      if ('reply' in event) await chargeModelCall(sql, runId, event.reply);
    });
  }
}
