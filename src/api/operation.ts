import type { TObject, TSchema } from 'typebox';

/** One route. The same schemas validate its requests, type its handler and describe it in OpenAPI. */
export interface Operation {
  method: 'get' | 'post' | 'patch' | 'delete';
  path: string;
  summary: string;
  params?: TObject;
  query?: TObject;
  /** By their names in lower case. */
  headers?: TObject;
  body?: TSchema;
  result: TSchema;
  /** Each status but 400 and 401, which all have, with its meaning. */
  statuses: Record<number, string>;
  canStream?: true;
}
