// Running commands' output, on its way from workers to servers. Each write holds a command's whole tail, so the next
// one restores whatever Valkey has lost.
import { fromLine, type LiveCommand, nextLineOf } from '../domain/execution/live-output.ts';
import type { Valkey } from './valkey.ts';

/** The commands of a worker that has died are gone after this time. */
const TTL_MS = 10_000;
/** How often a silent command's entry is renewed. */
export const RENEW_MS = 2000;

/** A hash from each running command's id to its revision, by which a reader knows what has changed. */
const indexKey = (runId: string): string => `pullhand:output:${runId}`;
const commandKey = (runId: string, id: string): string => `${indexKey(runId)}:${id}`;

/** Without a connection nothing is written, so that no output piles up in the client's queue. */
export async function writeOutput(valkey: Valkey, runId: string, command: LiveCommand): Promise<void> {
  if (valkey.status !== 'ready') return;
  const { id, state, elapsed_ms } = command;
  const index = indexKey(runId);
  const writes = valkey.pipeline().set(commandKey(runId, id), JSON.stringify(command), 'PX', TTL_MS);
  if (state === 'running') writes.hset(index, id, elapsed_ms).pexpire(index, TTL_MS);
  else writes.hdel(index, id);
  await writes.exec();
}

interface Seen {
  revision: string | undefined;
  readAt: number;
  command: LiveCommand;
}

/** Reads one run's commands for one client. */
export class OutputReader {
  readonly #valkey: Valkey;
  readonly #runId: string;
  readonly #seen = new Map<string, Seen>();

  constructor(valkey: Valkey, runId: string) {
    this.#valkey = valkey;
    this.#runId = runId;
  }

  async #read(id: string): Promise<LiveCommand | undefined> {
    const key = commandKey(this.#runId, id);
    const [json, ttlMs] = await Promise.all([this.#valkey.get(key), this.#valkey.pttl(key)]);
    if (!json) return undefined;
    const command = JSON.parse(json) as LiveCommand;
    // The key's age comes from Valkey, so the machines' clocks need not agree.
    if (command.state === 'running' && ttlMs > 0) command.elapsed_ms += TTL_MS - ttlMs;
    return command;
  }

  async #updateOf(id: string, revision: string | undefined): Promise<LiveCommand | undefined> {
    const seen = this.#seen.get(id);
    if (seen && seen.revision === revision && performance.now() - seen.readAt < 2 * RENEW_MS) return undefined;
    const command = (await this.#read(id)) ?? (seen && { ...seen.command, state: 'lost' as const });
    if (command?.state === 'running') this.#seen.set(id, { revision, command, readAt: performance.now() });
    else this.#seen.delete(id);
    return command && fromLine(command, seen ? nextLineOf(seen.command) : 0);
  }

  /** Returns the commands that have changed since the last call, each with the lines that are new. */
  async updates(): Promise<LiveCommand[]> {
    const revisions = await this.#valkey.hgetall(indexKey(this.#runId));
    const ids = new Set([...this.#seen.keys(), ...Object.keys(revisions)]);
    const updates = await Promise.all([...ids].map((id) => this.#updateOf(id, revisions[id])));
    return updates.filter((update) => update !== undefined);
  }
}
