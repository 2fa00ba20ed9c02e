import createFetchClient, { type Client } from 'openapi-fetch';
import type { components, paths } from './schema.ts';

export type { components, paths };
export type Run = components['schemas']['Run'];
export type RunDetail = components['schemas']['RunDetail'];
export type RunEvent = components['schemas']['Event'];
export type LiveCommand =
  paths['/v1/runs/{id}/output']['get']['responses'][200]['content']['application/json']['commands'][number];
export type PullhandClient = Client<paths>;

/** The server answered with an error. */
export class PullhandApiError extends Error {
  override name = 'PullhandApiError';
  readonly status: number;
  readonly code: string;
  /** For each wrong field of the request, by its path, a sentence to show beside it. */
  readonly fields: Record<string, string>;

  constructor(status: number, code: string, message: string, fields: Record<string, string> = {}) {
    super(message);
    this.status = status;
    this.code = code;
    this.fields = fields;
  }
}

/**
 * Returns a client with one method for each HTTP verb, typed by the API's OpenAPI description. A browser needs no token
 * once it has a session.
 */
export function createClient({ url, token }: { url: string; token?: string }): PullhandClient {
  return createFetchClient<paths>({ baseUrl: url, headers: token ? { authorization: `Bearer ${token}` } : {} });
}

/** Returns a call's result, or throws its error as a `PullhandApiError`. */
export async function unwrap<Data>(call: Promise<{ data?: Data; error?: unknown; response: Response }>): Promise<Data> {
  const { data, error, response } = await call;
  if (response.ok) return data as Data;
  const {
    code = 'HttpError',
    message = `The server answered ${response.status}.`,
    fields,
  } = (error as Partial<components['schemas']['Error']> | undefined)?.error ?? {};
  throw new PullhandApiError(response.status, code, message, fields);
}
