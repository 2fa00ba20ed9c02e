import { EnvironmentProblem, MAX_SNAPSHOT_BYTES, START_SECONDS } from '../domain/execution/environments.ts';
import { printable } from '../domain/text/clip.ts';
import type { Instance, InstanceOptions } from './instance.ts';
import { startServer } from './server.ts';

const GRACE_MS = 10_000;
const ARCHIVING_MS = 120_000;

/** A service in a sandbox of its own. Its snapshot is the folder in which it starts, archived from inside. */
export async function startCommandService(options: InstanceOptions, script: string, port: number): Promise<Instance> {
  const { run, saved, signal, settings } = options;
  if (saved) {
    const restored = await run({
      script: 'tar -xpzf -',
      stdin: saved,
      timeoutMs: ARCHIVING_MS,
      keepBytes: 2000,
      signal,
    });
    signal.throwIfAborted();
    if (restored.exitCode !== 0)
      throw new EnvironmentProblem('could not be restored from its snapshot.', printable(restored.output));
  }
  const seconds = settings.start_seconds ?? START_SECONDS;
  const server = await startServer({ script, port, env: settings.env, seconds, run, probe: run, signal });
  return {
    get ending() {
      return server.ending;
    },
    stop: () => server.stop(),
    async suspend() {
      await server.stop(GRACE_MS);
      const { exitCode, output } = await run({
        script: `set -o pipefail; { tar -cf - . | gzip -1 | head -c ${MAX_SNAPSHOT_BYTES + 1}; } 2>/dev/null`,
        timeoutMs: ARCHIVING_MS,
        keepBytes: MAX_SNAPSHOT_BYTES + 1,
      });
      return exitCode === 0 && output.length <= MAX_SNAPSHOT_BYTES ? { content: output } : undefined;
    },
  };
}
