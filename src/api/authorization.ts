import type { Context } from 'hono';
import type { Sql } from '../store/database.ts';
import { findRepoId } from '../store/repositories.ts';
import { repoIdOfRun } from '../store/repository-of.ts';
import { type AccessOptions, findCaller, noToken } from './access.ts';
import { type Caller, callerOf, isWriter, noSuchRepo, operatorOnly } from './caller.ts';
import { type Access, accessOf, type Operation } from './operation.ts';
import { type AnyHandler, notFound } from './routing.ts';

/** How often an open stream's caller is checked again. */
const RECHECK_MS = 3000;

interface Call {
  db: Sql;
  c: Context;
  caller: Caller;
  input: Partial<Record<'query' | 'body', { repo?: string }>>;
}

/** Each rule throws unless a person, who is not the operator, may make the call. */
const RULES: Record<Access, (call: Call) => Promise<void>> = {
  async operator() {
    throw operatorOnly('This');
  },
  async run({ db, c, caller }) {
    if (!(await isWriter(c, await repoIdOfRun(db, c.req.param('id') ?? ''), caller))) throw notFound('run');
  },
  async repository({ db, c, caller, input }) {
    const name = input.body?.repo ?? input.query?.repo;
    if (!name || !(await isWriter(c, await findRepoId(db, name), caller))) throw noSuchRepo();
  },
  signed_in: async () => {},
};

/** Forwards a stream until `recheck` rejects. The client gets the reason when it reconnects. */
function whileAllowed(stream: ReadableStream, recheck: () => Promise<void>): ReadableStream {
  const { readable, writable } = new TransformStream();
  const refused = new AbortController();
  const timer = setInterval(() => recheck().catch(() => refused.abort()), RECHECK_MS);
  void stream
    .pipeTo(writable, { signal: refused.signal, preventAbort: true })
    .catch(() => writable.close())
    // The client has left, so there is nothing to close.
    .catch(() => {})
    .finally(() => clearInterval(timer));
  return readable;
}

/** Wraps a handler with the operation's access rule, which is checked again for as long as the response streams. */
export function authorized(options: AccessOptions, operation: Operation, handler: AnyHandler): AnyHandler {
  const rule = RULES[accessOf(operation)];
  return async (input, c) => {
    async function check(caller: Caller | undefined): Promise<void> {
      if (!caller) throw noToken();
      if (!caller.isOperator) await rule({ db: options.db, c, caller, input });
    }
    await check(callerOf(c));
    const result = await handler(input, c);
    const isStream = result instanceof Response && result.headers.get('content-type')?.startsWith('text/event-stream');
    if (!isStream || !result.body) return result;
    // Cancel the stream of a HEAD request: nobody reads it, so it would stay open for ever.
    if (c.req.method === 'HEAD') return result.body.cancel().then(() => new Response(null, result));
    // A bearer token needs no further checks, since it cannot change while the server runs. A session can end.
    if (c.req.header('authorization')) return result;
    return new Response(
      whileAllowed(result.body, async () => check(await findCaller(options, c))),
      result,
    );
  };
}
