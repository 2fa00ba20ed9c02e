import { LRUCache } from 'lru-cache';
import {
  type Agent,
  type Conversation,
  type ConversationEvent,
  NEW_CONVERSATION,
} from '../domain/agent/conversation.ts';
import { extend } from '../domain/agent/extend.ts';
import type { Sql } from './database.ts';
import { appendEvent, stepsAfter } from './events.ts';
import { fenced, noteRefusal } from './fencing.ts';
import { markRead } from './inputs.ts';
import { chargeModelCall } from './record.ts';
import { endCall } from './tasks.ts';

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

  /**
   * Stores a step's result as event number `position`, and updates the run's cost and inputs. Returns false if another
   * worker has already stored that step, as when this one was frozen: the first result wins.
   */
  append(
    agent: Agent,
    position: number,
    key: string,
    event: ConversationEvent,
    { onlyReadsInputs = false } = {},
  ): Promise<boolean> {
    const { runId, conversation, task, epoch } = agent;
    return fenced(this.#sql, { runId, task, epoch }, async (sql) => {
      const isAppended = await appendEvent(sql, runId, { ...event }, { key, conversation, position });
      if (!isAppended) {
        await noteRefusal(sql, agent, 'stale');
        return false;
      }
      if (event.inputIds?.length && !onlyReadsInputs) await markRead(sql, event.inputIds);
      if ('reply' in event) await chargeModelCall(sql, runId, event.reply);
      if ('reply' in event && task && epoch) await endCall(sql, runId, task);
      return true;
    });
  }
}
