import type { Log } from '../domain/common/log.ts';
import type { Valkey } from './valkey.ts';

const EXTEND = `if redis.call('pttl', KEYS[1]) < tonumber(ARGV[1]) then redis.call('set', KEYS[1], 1, 'PX', ARGV[1]) end`;

/** Shares GitHub's rate limits among servers and workers. A request to GitHub does not wait for a Valkey that is down. */
export class GitHubPauses {
  readonly #valkey: Valkey;
  readonly #log: Log;

  constructor(valkey: Valkey, log: Log) {
    this.#valkey = valkey;
    this.#log = log;
  }

  async remainingMs(key: string): Promise<number> {
    return (await this.#ifUp(() => this.#valkey.pttl(`pullhand:github_pause:${key}`))) ?? 0;
  }

  async extend(key: string, ms: number): Promise<void> {
    await this.#ifUp(() => this.#valkey.eval(EXTEND, 1, `pullhand:github_pause:${key}`, ms));
  }

  async #ifUp<Result>(command: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return this.#valkey.status === 'ready' ? await command() : undefined;
    } catch (error) {
      this.#log.debug({ err: error }, "GitHub's rate limit could not be shared");
      return undefined;
    }
  }
}
