import { randomUUID } from 'node:crypto';
import type { Log } from '../src/domain/common/log.ts';
import {
  type CommandLabel,
  type CommandWatch,
  type LiveCommand,
  OUTPUT_LIMITS,
} from '../src/domain/execution/live-output.ts';
import { OutputTail } from '../src/domain/execution/output-tail.ts';
import { type CommandOutcome, recordOf } from '../src/domain/execution/sandbox.ts';
import { clipEnd, printable } from '../src/domain/text/clip.ts';
import { saveCommand } from '../src/store/commands.ts';
import type { Sql } from '../src/store/database.ts';
import { RENEW_MS, writeOutput } from '../src/valkey/live-output.ts';
import type { Valkey } from '../src/valkey/valkey.ts';

const { quickMs, updateMs, commandCharacters } = OUTPUT_LIMITS;

/** Shows a command's output in Valkey while it runs. The command never waits for Valkey. */
export function watchCommand(
  { db, valkey, log }: { db: Sql; valkey: Valkey; log: Log },
  runId: string,
  label: CommandLabel,
): CommandWatch {
  const { title, conversation = null, task = null, wrapperOutput } = label;
  const began = performance.now();
  const tail = new OutputTail(wrapperOutput);
  const elapsedMs = (): number => Math.round(performance.now() - began);
  const command = (): string => printable(clipEnd(label.command, commandCharacters));
  let id: string | undefined;
  let hasNewOutput = true;
  let isWriting = false;
  let writtenAtMs = 0;
  let timer = setTimeout(update, quickMs);

  async function write(state: LiveCommand['state'], exit_code: number | null): Promise<void> {
    id ??= randomUUID();
    hasNewOutput = false;
    isWriting = true;
    writtenAtMs = elapsedMs();
    try {
      const about = { id, title, command: command(), conversation, task, state, exit_code, elapsed_ms: writtenAtMs };
      await writeOutput(valkey, runId, { ...about, ...tail.read({ hasEnded: state !== 'running' }) });
    } catch (error) {
      log.debug({ err: error, runId }, 'Live output could not be written');
    }
    isWriting = false;
  }

  function update(): void {
    timer = setTimeout(update, updateMs);
    if (!isWriting && (hasNewOutput || elapsedMs() - writtenAtMs >= RENEW_MS)) void write('running', null);
  }

  async function store(outcome: CommandOutcome): Promise<void> {
    const record = recordOf(command(), outcome);
    const output = wrapperOutput ? record.output.replace(wrapperOutput, '').trimEnd() : record.output;
    await saveCommand(db, runId, { ...record, output, title, elapsedMs: elapsedMs() }).catch((error: unknown) =>
      log.warn({ err: error, runId }, "A command's output could not be stored"),
    );
  }

  return {
    write(chunk) {
      hasNewOutput = true;
      tail.write(chunk);
    },
    async end(outcome) {
      clearTimeout(timer);
      // Store the output first, because the inspector fetches it as soon as it sees the command end.
      if (outcome && label.isStored) await store(outcome);
      if (id) void write(outcome ? 'ended' : 'lost', outcome?.exitCode ?? null);
    },
  };
}
