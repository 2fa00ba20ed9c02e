import type { Context, Hono } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { Static, TObject, TSchema } from 'typebox';
import { messageOf, PullhandError } from '../domain/common/errors.ts';
import type { Log } from '../domain/common/log.ts';
import { validate } from '../domain/common/validation.ts';
import { readBody, tooLarge } from '../domain/network/http.ts';
import { oneLine } from '../domain/text/clip.ts';
import { decodeStrictly } from '../domain/text/decode.ts';
import type { GitHubApp } from '../github/app.ts';
import type { Sql } from '../store/database.ts';
import type { EventFeed } from '../store/event-feed.ts';
import type { Admission } from '../valkey/admission.ts';
import type { Valkey } from '../valkey/valkey.ts';
import { type FieldErrors, fieldErrorsOf } from './field-errors.ts';
import type { Operation } from './operation.ts';
import type { OPERATIONS } from './operations.ts';

const MAX_BODY_BYTES = 2 ** 20;

export interface ApiDependencies {
  db: Sql;
  valkey: Valkey;
  github: GitHubApp;
  admission: Admission;
  feed: EventFeed;
  log: Log;
  /** Called after a delivery has been stored in the inbox, to wake the dispatcher. */
  onStored(): void;
}

export class ApiError extends Error {
  readonly status: ContentfulStatusCode;
  readonly code: string;
  readonly fields: FieldErrors | undefined;

  constructor(status: ContentfulStatusCode, code: string, message: string, fields?: FieldErrors) {
    super(message);
    this.status = status;
    this.code = code;
    this.fields = fields;
  }
}

export const badRequest = (message: string, fields?: FieldErrors): ApiError =>
  new ApiError(400, 'BadRequest', message, fields);
export const badField = (path: string, sentence: string): ApiError =>
  badRequest(`${path}: ${sentence}`, { [path]: sentence });
export const notFound = (what: string): ApiError => new ApiError(404, 'NotFound', `No ${what} has this id.`);

type Part = 'params' | 'query' | 'headers' | 'body';
type Input<Op> = { [Name in Part & keyof Op]: Op[Name] extends TSchema ? Static<Op[Name]> : never };
type Handler<Op extends Operation> = (input: Input<Op>, c: Context) => Promise<Static<Op['result']> | Response>;
export type AnyHandler = (input: never, c: Context) => Promise<unknown>;
export type Handlers = { [Name in keyof typeof OPERATIONS]: Handler<(typeof OPERATIONS)[Name]> };

function requireValid(schema: TSchema, value: unknown): unknown {
  const outcome = validate(schema, value);
  if ('value' in outcome) return outcome.value;
  const errors = outcome.errors.slice(0, 5);
  const problems = errors.map(({ instancePath, keyword, params, message }) => {
    if (keyword === 'required') return `${params.missingProperty} is required`;
    if (keyword === 'additionalProperties') return `${oneLine(params.additionalProperty, 100)} is not a field`;
    return `${instancePath.slice(1) || 'the body'} ${keyword === 'enum' ? `must be one of: ${params.allowedValues.join(', ')}` : message}`;
  });
  throw badRequest(`${problems.join('; ')}.`, fieldErrorsOf(errors));
}

/**
 * Reads a schema's fields from a path, a query or headers. Those hold only text, and an empty value counts as absent.
 */
function fieldsFrom(schema: TObject, read: (name: string) => string | undefined): object {
  const fields = Object.entries(schema.properties as Record<string, { type?: string; default?: unknown }>).map(
    ([name, field]) => {
      const text = read(name);
      return [name, text && field.type === 'integer' && /^\d+$/.test(text) ? Number(text) : text || field.default];
    },
  );
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined));
}

function jsonOf(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(decodeStrictly(bytes));
  } catch (error) {
    throw badRequest(`The body is not JSON: ${oneLine(messageOf(error), 200)}`);
  }
}

function inputOf({ params, query, headers, body }: Operation, c: Context, bytes: Uint8Array): object {
  const named = params && fieldsFrom(params, (name) => c.req.param(name));
  if (params && 'errors' in validate(params, named)) throw new ApiError(404, 'NotFound', 'Nothing has this id.');
  return {
    params: named,
    query:
      query &&
      requireValid(
        query,
        fieldsFrom(query, (name) => c.req.query(name)),
      ),
    headers:
      headers &&
      requireValid(
        headers,
        fieldsFrom(headers, (name) => c.req.header(name)),
      ),
    body: body && requireValid(body, jsonOf(bytes)),
  };
}

function toApiError(error: unknown): ApiError {
  if (error instanceof ApiError) return error;
  if (!(error instanceof PullhandError)) throw error;
  return new ApiError(error.retryable ? 502 : 422, error.code, [error.message, error.output].filter(Boolean).join(' '));
}

/** Responds with the error if it is one that a caller can act on, and rethrows any other. */
export function errorResponse(c: Context, error: unknown): Response {
  const { code, message, status, fields } = toApiError(error);
  return c.json({ error: { code, message, fields } }, status);
}

export function mount(app: Hono, operation: Operation, handler: AnyHandler): void {
  // A route that has two success statuses answers with the higher one, unless its handler sets 200.
  const defaultStatus = Math.max(
    ...Object.keys(operation.statuses)
      .map(Number)
      .filter((status) => status < 300),
  ) as ContentfulStatusCode;
  app.on(operation.method, operation.path.replace(/\{(\w+)\}/g, ':$1'), async (c) => {
    const bytes = await readBody(c.req.raw, MAX_BODY_BYTES);
    if (!bytes) return tooLarge('A body may have at most 1 MiB.');
    try {
      c.status(defaultStatus);
      const result = await handler(inputOf(operation, c, bytes) as never, c);
      return result instanceof Response ? result : c.json(result);
    } catch (error) {
      return errorResponse(c, error);
    }
  });
}
