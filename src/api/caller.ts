import type { Context } from 'hono';
import { API_CALLER } from '../domain/run/run.ts';
import { ApiError } from './routing.ts';

/** Who sent a request: the operator, or a person who signed in with GitHub. */
export interface Caller {
  /** The name under which they act: a GitHub login, or `API_CALLER`. */
  login: string;
  isOperator: boolean;
  /** The repositories that a listing may show them. It is undefined for the operator, who sees all. */
  repoIds: number[] | undefined;
  /** Whether the caller can push to the repository. `fresh` bypasses the cache and asks GitHub. */
  canPush(repoId: number, options: { fresh: boolean }): Promise<boolean>;
}

declare module 'hono' {
  interface ContextVariableMap {
    caller: Caller;
  }
}

export const OPERATOR: Caller = { login: API_CALLER, isOperator: true, repoIds: undefined, canPush: async () => true };

export const callerOf = (c: Context): Caller => c.get('caller');

export const isChange = ({ req }: Context): boolean => !['GET', 'HEAD'].includes(req.method);

/** Whether the caller may read or change this repository's data. A change always asks GitHub again. */
export const isWriter = (c: Context, repoId: number | undefined, caller = callerOf(c)): Promise<boolean> =>
  caller.canPush(repoId ?? 0, { fresh: isChange(c) });

export const noSuchRepo = (): ApiError =>
  new ApiError(
    404,
    'NotFound',
    'No such repository. Check that the App is installed on it, and that you can push to it.',
  );

/**
 * Returns the caller, and answers 404 unless they can push to the repository. A handler calls it with each id that it
 * gets from GitHub, since a name may have passed to another repository.
 */
export async function requireWriter(c: Context, repoId: number): Promise<Caller> {
  if (!(await isWriter(c, repoId))) throw noSuchRepo();
  return callerOf(c);
}

export const operatorOnly = (what: string): ApiError =>
  new ApiError(403, 'OperatorOnly', `${what} is for the operator. Use PULLHAND_API_TOKEN.`);
