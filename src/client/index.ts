import { setTimeout as sleep } from 'node:timers/promises';
import { EventSourceParserStream } from 'eventsource-parser/stream';
import createFetchClient, { type Client } from 'openapi-fetch';
import type { components, paths } from './schema.ts';

export type { components, paths };
export type Run = components['schemas']['Run'];
export type RunDetail = components['schemas']['RunDetail'];
export type RunEvent = components['schemas']['Event'];
export type PullhandClient = Client<paths>;

/** The server answered with an error. */
export class PullhandApiError extends Error {
  override name = 'PullhandApiError';
  readonly status: number;
  readonly code: string;

  constructor(status: number, code: string, message: string) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

/** A client with one method for each HTTP verb, typed by the API's OpenAPI description. */
export function createClient({ url, token }: { url: string; token: string }): PullhandClient {
  return createFetchClient<paths>({ baseUrl: url, headers: { authorization: `Bearer ${token}` } });
}

/** Gives a call's result, or throws its error as a `PullhandApiError`. */
export async function unwrap<Data>(call: Promise<{ data?: Data; error?: unknown; response: Response }>): Promise<Data> {
  const { data, error, response } = await call;
  if (response.ok) return data as Data;
  const { code = 'HttpError', message = `The server answered ${response.status}.` } =
    (error as Partial<components['schemas']['Error']> | undefined)?.error ?? {};
  throw new PullhandApiError(response.status, code, message);
}

const RECONNECT = { delayMs: 1000, attempts: 60 };
const FINAL = ['passed', 'failed', 'cancelled', 'timed_out'];

/** Gives a run's events as they happen, until it ends. A lost connection is taken up again where it broke off. */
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
      if (isRefused || signal?.aborted || lastId === 0 || ++failures > RECONNECT.attempts) throw error;
    }
  }
}
