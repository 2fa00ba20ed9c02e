import { setTimeout as sleep } from 'node:timers/promises';
import type { SSEStreamingApi } from 'hono/streaming';
import { OUTPUT_LIMITS } from '../domain/execution/live-output.ts';
import { hasEnded } from '../domain/run/states.ts';
import { commandsAfter } from '../store/commands.ts';
import { findRun } from '../store/runs.ts';
import { OutputReader } from '../valkey/live-output.ts';
import type { OUTPUT_OPERATIONS } from './output-operations.ts';
import { requireRun } from './reading.ts';
import { type ApiDependencies, ApiError, type Handlers } from './routing.ts';
import { limitedStreams, MAX_STREAMS } from './streams.ts';

/** How often a stream checks whether its run has ended, and sends a keep-alive for proxies. */
const RUN_CHECK_MS = 2000;

export function outputHandlers({ db, valkey, log }: ApiDependencies): Pick<Handlers, keyof typeof OUTPUT_OPERATIONS> {
  const openStream = limitedStreams(log, {
    tooMany: `This server has ${MAX_STREAMS} streams of output open. Close one.`,
    brokeOff: 'An output stream failed',
  });

  async function follow(runId: string, stream: SSEStreamingApi, signal: AbortSignal): Promise<void> {
    const reader = new OutputReader(valkey, runId);
    let checkedAt = Number.NEGATIVE_INFINITY;
    for (let isOver = false; !isOver && !signal.aborted; await sleep(OUTPUT_LIMITS.updateMs)) {
      if (performance.now() - checkedAt >= RUN_CHECK_MS) {
        checkedAt = performance.now();
        const run = await findRun(db, runId);
        isOver = !run || hasEnded(run.status);
        await stream.write(': still here\n\n');
      }
      if (valkey.status !== 'ready') continue;
      // A slow client blocks this loop and then gets the newest output, so nothing is buffered for it.
      for (const update of await reader.updates()) await stream.writeSSE({ data: JSON.stringify(update) });
    }
  }

  return {
    async getOutput({ params }, c) {
      const { id } = await requireRun(db, params.id);
      if (!c.req.header('accept')?.includes('text/event-stream')) {
        const commands = await new OutputReader(valkey, id).updates().catch(() => {
          throw new ApiError(
            503,
            'NotReady',
            'Live output needs Valkey, which does not answer. The run is not affected.',
          );
        });
        return { commands };
      }
      return openStream(c, id, (stream, signal) => follow(id, stream, signal));
    },

    listCommands: async ({ params, query }) => ({
      commands: await commandsAfter(db, (await requireRun(db, params.id)).id, query.after ?? 0),
    }),
  };
}
