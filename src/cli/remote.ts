import { existsSync, readFileSync } from 'node:fs';
import { createClient, PullhandApiError, type PullhandClient } from '../client/index.ts';
import type { Env } from '../config/env.ts';
import { apiTokenFile } from '../config/paths.ts';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { oneLine } from '../domain/text/clip.ts';
import { INTERRUPTED, perform } from './perform.ts';

function tokenOf(env: Env): string {
  const file = apiTokenFile(env);
  return (
    env.text('PULLHAND_API_TOKEN') ??
    (existsSync(file) ? readFileSync(file, 'utf8').trim() : env.wrong('PULLHAND_API_TOKEN', "the server's token"))
  );
}

/** Runs a command against the HTTP API. It fails by throwing, or by returning false. */
export function withClient(action: (client: PullhandClient) => Promise<unknown>): Promise<never> {
  return perform(async (env, lifetime) => {
    const url = env.url('PULLHAND_URL', ['http', 'https']) ?? `http://localhost:${env.text('PORT') ?? 3000}`;
    // Exit at once on a signal: there is nothing to clean up, and the run continues on the server.
    void lifetime.ended.then(() => process.exit(INTERRUPTED));
    try {
      return (await action(createClient({ url, token: tokenOf(env) }))) !== false;
    } catch (error) {
      if (error instanceof PullhandApiError) throw new StartupError(`${error.code}: ${oneLine(error.message, 1000)}`);
      if (error instanceof SyntaxError) throw new StartupError(`${url} is not a Pullhand server. Check PULLHAND_URL.`);
      if (!(error instanceof TypeError && error.cause)) throw error;
      throw new StartupError(
        `${url} does not answer (${messageOf(error.cause)}). Start the server, or set PULLHAND_URL.`,
      );
    }
  });
}
