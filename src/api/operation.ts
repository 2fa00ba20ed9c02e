import type { TObject, TSchema } from 'typebox';

/** One route. The same schemas validate its requests, type its handler and describe it in OpenAPI. */
export interface Operation {
  method: 'get' | 'post' | 'patch' | 'delete';
  path: string;
  summary: string;
  params?: TObject;
  query?: TObject;
  /** The request's headers, by their names in lower case. */
  headers?: TObject;
  body?: TSchema;
  result: TSchema;
  /** The meaning of each status that the route answers with, except 400 and 401, which every route has. */
  statuses: Record<number, string>;
  canStream?: true;
}
