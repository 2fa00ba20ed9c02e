import { setTimeout as sleep } from 'node:timers/promises';
import type { NotificationConfig } from '../config/notifications.ts';
import { notificationOf } from '../domain/comments/notification.ts';
import { messageOf } from '../domain/common/errors.ts';
import type { Log } from '../domain/common/log.ts';
import { isNothingToDo } from '../domain/run/automations.ts';
import { isAutomatic } from '../domain/run/request.ts';
import type { Run } from '../domain/run/run.ts';
import { findArtifact } from '../store/artifacts.ts';
import type { Sql } from '../store/database.ts';
import {
  addressNotifications,
  claimNotification,
  deleteNotification,
  type Notification,
  postponeNotification,
} from '../store/notifications.ts';
import { findQuestion } from '../store/questions.ts';
import { getRun } from '../store/runs.ts';
import { digestOf } from '../system/digest.ts';
import { signedHeaders } from '../system/signature.ts';

export interface NotifierOptions extends NotificationConfig {
  db: Sql;
  log: Log;
  webUrl: string;
  publicUrl: string | undefined;
}

const POLL_MS = 1000;
/** With no URL configured, the loop only discards notifications, so it can poll rarely. */
const IDLE_POLL_MS = 30_000;
const TIMEOUT_SECONDS = 10;
const MAX_DELAY_SECONDS = 600;
const GIVE_UP_AFTER_MS = 3 * 86_400_000;
/** The statuses that reject one request's body, and do not mean that the receiver is down. */
const REFUSES_BODY = [400, 413, 422];
const ATTEMPTS_WHEN_REFUSED = 3;
/** Slack gets only `text`, since its handling of unknown fields is undocumented. */
const SLACK_HOST = /^hooks\.slack(-gov)?\.com$/;

/** Returns what an automation's run has to say, if it ended without a change. */
async function findAnswer(sql: Sql, run: Run): Promise<string | undefined> {
  if (!isAutomatic(run) || run.status !== 'passed' || run.prUrl) return undefined;
  return ((await findArtifact(sql, run.id, 'build')) ?? (await findArtifact(sql, run.id, 'plan')))?.summary;
}

/** Sends the stored notifications. Each address gets them in order, and one that is down holds up no other. */
export class Notifier {
  readonly #options: NotifierOptions;
  readonly #stopping = new AbortController();
  readonly #loops: Promise<void>[];

  constructor(options: NotifierOptions) {
    this.#options = options;
    const { db, urls } = options;
    const addresses = urls.map((url) => digestOf([url]));
    this.#loops = [
      this.#repeat(() => addressNotifications(db, addresses).then(() => false)),
      ...urls.map((url) => this.#repeat(() => this.#sendNext(url))),
    ];
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all(this.#loops);
  }

  /** `work` returns true if there may be more to do at once. */
  async #repeat(work: () => Promise<boolean>): Promise<void> {
    const { signal } = this.#stopping;
    const { log, urls } = this.#options;
    while (!signal.aborted) {
      const hasMore = await work().catch((error: unknown) =>
        log.warn({ err: error }, 'Notifications could not be read'),
      );
      if (!hasMore) await sleep(urls.length ? POLL_MS : IDLE_POLL_MS, undefined, { signal }).catch(() => {});
    }
  }

  async #bodyOf({ key, runId, questionId, createdAt }: Notification, url: string): Promise<string | undefined> {
    const { db } = this.#options;
    const run = await getRun(db, runId);
    const question = questionId === null ? undefined : await findQuestion(db, runId, questionId);
    const answer = question ? undefined : await findAnswer(db, run);
    if (answer && isNothingToDo(answer)) return undefined;
    const notification = notificationOf({ id: key, at: createdAt, run, question, answer }, this.#options);
    return JSON.stringify(SLACK_HOST.test(new URL(url).hostname) ? { text: notification.text } : notification);
  }

  async #post(url: string, body: string, key: string): Promise<Response> {
    const response = await fetch(url, {
      method: 'POST',
      headers: signedHeaders(body, this.#options.secret, key),
      body,
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_SECONDS * 1000),
    });
    await response.body?.cancel();
    return response;
  }

  async #sendNext(url: string): Promise<boolean> {
    const { db, log } = this.#options;
    const notification = await claimNotification(db, digestOf([url]), TIMEOUT_SECONDS * 2);
    if (!notification) return false;
    const { id, key, runId, attempts, createdAt } = notification;
    const body = await this.#bodyOf(notification, url);
    const answer = body && (await this.#post(url, body, key).catch((error: Error) => messageOf(error.cause ?? error)));
    const response = typeof answer === 'object' ? answer : undefined;
    if (body && !response?.ok) {
      // Only the host is logged, since the path often holds a token.
      const fields = { runId, host: new URL(url).host, attempts, cause: response?.status ?? answer };
      const isRefused = REFUSES_BODY.includes(response?.status ?? 0) && attempts >= ATTEMPTS_WHEN_REFUSED;
      if (!isRefused && Date.now() - Date.parse(createdAt) < GIVE_UP_AFTER_MS) {
        log.warn(fields, 'A notification will be sent again');
        const asked = Number(response?.headers.get('retry-after')) || 0;
        await postponeNotification(db, id, Math.min(MAX_DELAY_SECONDS, Math.max(asked, 2 ** (attempts - 1))));
        return false;
      }
      log.error(fields, 'A notification was dropped after all retries');
    }
    await deleteNotification(db, id);
    return true;
  }
}
