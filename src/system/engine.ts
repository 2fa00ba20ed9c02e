import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import which from 'which';
import { type Finished, type Launched, launch, type Program, runToEnd } from './launch.ts';

export const RELAY_IMAGE = 'docker.io/library/node:22-alpine';
const ANSWER_MS = 15_000;
const KILL_AGAIN_MS = 50;

/** The command line of relay.js: `listen` takes connections on the port, and `dial` makes them. */
export function relayCommand(role: 'listen' | 'dial', port: number): [string, ...string[]] {
  const source = readFileSync(new URL('./relay.js', import.meta.url), 'utf8');
  return ['node', '--input-type=module', '--eval', source, role, String(port)];
}

/** Blanks the proxy variables, or Docker and Podman would copy the host's into a container, passwords included. */
const NO_HOST_PROXIES = Object.fromEntries(
  ['http', 'https', 'ftp', 'all', 'no'].flatMap((kind) => [
    [`${kind}_proxy`, ''],
    [`${kind.toUpperCase()}_PROXY`, ''],
  ]),
);

export const envArgs = (env: Record<string, string>): string[] =>
  Object.entries({ ...NO_HOST_PROXIES, ...env }).flatMap(([name, value]) => ['--env', `${name}=${value}`]);

/** Returns the flags that limit a container's resources. The kernel's count of `tasks` includes threads. */
export const limitArgs = (memoryMb: number, tasks: number): string[] => [
  ...['--memory', `${memoryMb}m`, '--memory-swap', `${memoryMb}m`, '--pids-limit', String(tasks)],
  ...['--security-opt', 'no-new-privileges'],
];

/** The arguments for a container that is attached to its client, and is removed when it ends. */
export const ATTACHED = ['run', '--rm', '--interactive', '--log-driver', 'none', '--read-only', '--cap-drop', 'ALL'];

/** Docker or Podman, through the command line that they share. */
export class Engine {
  readonly program: string;
  /** The client's variables, by which it finds its server. None of them enters a container. */
  readonly env: Program['env'];

  constructor(program: string, env: Program['env']) {
    this.program = program;
    this.env = env;
  }

  /** Returns the engine that PULLHAND_CONTAINER_ENGINE names, or else the first that answers. */
  static async find(env: Program['env']): Promise<Engine | undefined> {
    const named = env.PULLHAND_CONTAINER_ENGINE?.trim();
    for (const name of named ? [named] : ['docker', 'podman']) {
      const program = await which(name, { path: env.PATH ?? '', nothrow: true });
      const engine = program ? new Engine(program, env) : undefined;
      const answer = await engine?.tryRun(['info'], { signal: AbortSignal.timeout(ANSWER_MS) }).catch(() => undefined);
      if (answer?.exitCode === 0) return engine;
    }
    return undefined;
  }

  launch(args: string[], input?: Program['input']): Launched {
    return launch({ argv: [this.program, ...args], env: this.env, cwd: '/', input });
  }

  /**
   * Launches a container whose `kill` stops the container and not the client. Killing Podman's client during start-up
   * leaves processes that no command removes.
   */
  launchContainer(name: string, args: string[], input?: Program['input']): Launched {
    const client = this.launch(args, input);
    const ended = new AbortController();
    const noteEnd = (): void => ended.abort();
    client.exitCode.then(noteEnd, noteEnd);
    const killUntilEnded = async (): Promise<void> => {
      // Keep trying, since a container cannot be killed before it runs.
      while (!ended.signal.aborted) {
        await this.tryRun(['kill', name], { signal: AbortSignal.timeout(ANSWER_MS) });
        await sleep(KILL_AGAIN_MS);
      }
    };
    return { ...client, kill: () => void killUntilEnded().catch(client.kill) };
  }

  tryRun(args: string[], more: { input?: Uint8Array; signal?: AbortSignal } = {}): Promise<Finished> {
    return runToEnd({ argv: [this.program, ...args], env: this.env, cwd: '/', input: more.input }, more.signal);
  }

  /** Runs an engine command, and throws its error output if it fails. */
  async run(args: string[], more?: { input?: Uint8Array; signal?: AbortSignal }): Promise<void> {
    const { exitCode, stderr } = await this.tryRun(args, more);
    if (exitCode !== 0) throw new Error(stderr);
  }

  /** Pulls the image, and the relay's image, if they are missing. */
  async ensureImage(image: string, signal?: AbortSignal): Promise<void> {
    for (const name of [image, RELAY_IMAGE]) {
      const { exitCode } = await this.tryRun(['image', 'inspect', name], { signal });
      if (exitCode !== 0) await this.run(['pull', name], { signal });
    }
  }

  /** `args` say which network the relay is in. */
  launchRelay(args: string[], command: string[], input: AsyncIterable<Uint8Array>): Launched {
    const confined = [...ATTACHED, '--user', '65534:65534', ...limitArgs(256, 64), ...envArgs({})];
    return this.launch([...confined, ...args, RELAY_IMAGE, ...command], input);
  }

  /** Removes a container. It gives up on an engine that does not answer, so that stopping always finishes. */
  async remove(container: string): Promise<void> {
    const signal = AbortSignal.timeout(ANSWER_MS);
    try {
      // Kill first, since Podman's `rm --force` lets a container run for ten more seconds.
      await this.tryRun(['kill', container], { signal });
      await this.tryRun(['rm', '--force', '--volumes', container], { signal });
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }
}
