import { EventEmitter } from 'node:events';
import pg from 'pg';
import type { Log } from '../domain/common/log.ts';
import { hasEnded } from '../domain/run/states.ts';
import type { Sql } from './database.ts';
import { EVENT_CHANNEL, eventsAfter, type LoggedEvent } from './events.ts';
import { findRun } from './runs.ts';

/**
 * The table is also polled at this interval, since notifications are lost while disconnected, and a pooler may drop
 * them all.
 */
const POLL_MS = 2000;
const BATCH = 200;

/** Follows runs' logs. A notification only triggers a read: the events always come from the table, by id. */
export class EventFeed {
  readonly #sql: Sql;
  readonly #url: string;
  readonly #log: Log;
  readonly #notifications = new EventEmitter().setMaxListeners(0);
  #client: pg.Client | undefined;

  constructor(sql: Sql, url: string, log: Log) {
    this.#sql = sql;
    this.#url = url;
    this.#log = log;
  }

  #ensureListening(): void {
    if (this.#client) return;
    const client = new pg.Client({ connectionString: this.#url, keepAlive: true, connectionTimeoutMillis: 10_000 });
    this.#client = client;
    const drop = (error: unknown): void => {
      this.#log.debug({ err: error }, 'Notifications were lost');
      if (this.#client === client) void this.close();
    };
    client.on('error', drop).on('notification', ({ payload = '' }) => this.#notifications.emit(payload));
    client
      .connect()
      .then(() => client.query(`LISTEN ${EVENT_CHANNEL}`))
      .catch(drop);
  }

  /**
   * Yields each batch of new events, or an empty one after a quiet while, until the run has ended or `signal` aborts.
   */
  async *follow(runId: string, afterId: number, signal: AbortSignal): AsyncGenerator<LoggedEvent[]> {
    let wake = (): void => {};
    const onNotified = (): void => wake();
    this.#notifications.on(runId, onNotified);
    signal.addEventListener('abort', onNotified);
    try {
      for (let last = afterId; !signal.aborted; ) {
        this.#ensureListening();
        // Create the promise before reading, so that a notification during the read is not missed.
        const woken = new Promise<void>((resolve) => {
          wake = resolve;
        });
        // The run is read before its events, since a run's last event commits together with its end.
        const run = await findRun(this.#sql, runId);
        const events = await eventsAfter(this.#sql, runId, last, BATCH);
        last = events.at(-1)?.id ?? last;
        yield events;
        if (events.length === BATCH) continue;
        if (!run || hasEnded(run.status)) return;
        const timer = setTimeout(onNotified, POLL_MS);
        await woken.finally(() => clearTimeout(timer));
      }
    } finally {
      this.#notifications.off(runId, onNotified);
      signal.removeEventListener('abort', onNotified);
    }
  }

  async close(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    await client?.end().catch(() => {});
  }
}
