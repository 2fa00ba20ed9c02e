import { setTimeout as sleep } from 'node:timers/promises';
import { EventSourceParserStream } from 'eventsource-parser/stream';
import { PullhandApiError, type PullhandClient, type RunEvent, unwrap } from './requests.ts';

export * from './requests.ts';

const RECONNECT = { delayMs: 1000, attempts: 60 };
const FINAL = ['passed', 'failed', 'cancelled', 'timed_out'];

/**
 * Yields a run's events as they happen, until it ends. After a lost connection it reconnects and resumes from the last
 * event.
 */
export async function* followEvents(
  client: PullhandClient,
  id: string,
  signal?: AbortSignal,
): AsyncGenerator<RunEvent> {
  let lastId = 0;
  for (let failures = 0; ; await sleep(RECONNECT.delayMs, undefined, { signal })) {
    try {
      const params = { path: { id }, header: { 'last-event-id': lastId } };
      const body = await unwrap(
        client.GET('/v1/runs/{id}/events', {
          params,
          headers: { accept: 'text/event-stream' },
          parseAs: 'stream',
          signal,
        }),
      );
      failures = 0;
      for await (const { data } of body
        ?.pipeThrough(new TextDecoderStream())
        .pipeThrough(new EventSourceParserStream()) ?? []) {
        const event = JSON.parse(data) as RunEvent;
        lastId = event.id;
        yield event;
        if (event.type === 'run_status' && FINAL.includes(String(event.status))) return;
      }
    } catch (error) {
      const isRefused = error instanceof PullhandApiError && error.status < 500;
      // A server that has never answered is more likely a wrong address than a restart.
      if (isRefused || signal?.aborted || lastId === 0) throw error;
      failures++;
      if (failures > RECONNECT.attempts) throw error;
    }
  }
}
