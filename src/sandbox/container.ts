import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { INSIDE, PROXY_PORT, type Sandbox, WRAPPERS } from '../domain/execution/sandbox.ts';
import type { Proxies } from '../domain/network/proxies.ts';
import { ATTACHED, type Engine, envArgs, limitArgs, relayCommand } from '../system/engine.ts';
import { type Backend, verifiedSandbox } from './backend.ts';
import { accountFiles, type Bind, bindFiles, bindsOf, OWN_PATH, toolchainBinds } from './inside.ts';
import { confinedEnv, packageManagerFiles } from './package-managers.ts';
import { registriesOfHost } from './registries.ts';
import { acceptRelayed } from './relayed.ts';
import { seccompArgs } from './seccomp.ts';
import { KILLED, supervise } from './supervise.ts';
import { type ResourceLimits, THREADS_PER_PROCESS } from './watchdog.ts';

export interface ContainerOptions {
  engine: Engine;
  image: string;
  env: Record<string, string | undefined>;
  /** Further folders of the host to mount, read-only. */
  shown: string[];
  limits: ResourceLimits;
  folder: string;
  proxies?: Proxies;
}

const STARTED = 'The container has started.';

/** A container outlives a killed worker, so it also enforces its own time limit. To `timeout`, 0 means no limit. */
const FIRST_PROCESS = `echo '${STARTED}' >&2
exec 2>&1
ulimit -c 0 -f 8388608
PATH=$1:$PATH
timeout -s KILL "$2" bash -c "$3" bash "\${@:4}"
exit`;
const GRACE_SECONDS = 10;
const ENGINE_ERROR = 125;

/** An engine may print warnings for every container, and a command may end with any code, so neither proves a failure. */
const hasFailed = (stderr: string, exitCode: number): boolean =>
  !stderr.includes(STARTED) || (exitCode === ENGINE_ERROR && /\berror\b/i.test(stderr));

const containerName = (): string => `pullhand-${randomUUID()}`;

/** The value of `--mount` is one row of CSV, so its fields may need quotes. */
function mountArgs({ host, inside, isWritable }: Bind): string[] {
  const fields = ['type=bind', `source=${host}`, `target=${inside}`, ...(isWritable ? [] : ['readonly'])];
  return ['--mount', fields.map((field) => (/[",\n]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field)).join()];
}

/** Runs each command in a container of its own, as this user and group. */
export async function containerBackend(options: ContainerOptions, uid: number, gid: number): Promise<Backend> {
  const { engine, image, limits } = options;
  const registries = registriesOfHost(options.env);
  const files = { ...accountFiles(uid, gid), ...packageManagerFiles(registries) };
  const sharedBinds = [
    ...(await bindFiles(join(options.folder, `user-${uid}`), files)),
    ...[...new Set([...options.shown, ...registries.certificates])].map((path) => ({ host: path, inside: path })),
  ];
  const filterArgs = await seccompArgs(engine, options.folder);
  const perhapsMemory = `The command was killed, possibly for using more than ${limits.memoryMb} MB of memory (PULLHAND_SANDBOX_MEMORY_MB).`;
  return {
    name: `containers of ${image}`,
    mirrorHosts: registries.hosts,
    advice:
      'PULLHAND_SANDBOX_IMAGE must contain bash and coreutils, and the container engine must be able to mount PULLHAND_DATA_DIR.',

    async openNamespace(accept) {
      const name = containerName();
      const place = ['--name', name, '--network', 'none'];
      const relay = relayCommand('listen', PROXY_PORT);
      const close = await acceptRelayed((input) => engine.launchRelay(place, relay, input), accept);
      return { joinArgs: ['--network', `container:${name}`], close };
    },

    async run(mounts, command, joinArgs = ['--network', 'none']) {
      const name = containerName();
      const seconds = Number.isFinite(command.timeoutMs) ? Math.ceil(command.timeoutMs / 1000) + GRACE_SECONDS : 0;
      const { toolchain } = command;
      const path = [...OWN_PATH, WRAPPERS, ...(toolchain?.path ?? [])].join(':');
      const args = [
        ...[...ATTACHED, '--name', name, '--user', `${uid}:${gid}`, ...joinArgs, ...filterArgs],
        ...limitArgs(limits.memoryMb, limits.processes * THREADS_PER_PROCESS),
        ...[...bindsOf(mounts), ...sharedBinds, ...toolchainBinds(toolchain)].flatMap(mountArgs),
        ...envArgs(confinedEnv(registries, command)),
        ...['--workdir', INSIDE.files, '--entrypoint', 'bash', image],
        ...['--norc', '-c', FIRST_PROCESS, 'sandbox', path, String(seconds), command.script, ...(command.args ?? [])],
      ];
      let exitCode = KILLED;
      try {
        const child = engine.launchContainer(name, args, command.stdin);
        const plan = { child, outputs: mounts.outputs, reportsFirstPid: false, hasFailed };
        const outcome = await supervise(plan, command);
        exitCode = outcome.exitCode;
        return exitCode === KILLED && !outcome.notices.length ? { ...outcome, notices: [perhapsMemory] } : outcome;
      } finally {
        // If the engine's client was killed, it did not get to remove its container.
        if (exitCode === KILLED) await engine.remove(name);
      }
    },
  };
}

export async function createContainerSandbox(options: ContainerOptions): Promise<Sandbox> {
  await options.engine.ensureImage(options.image).catch((error: unknown) => {
    throw new StartupError(
      `The sandbox's image could not be pulled (${messageOf(error)}). Check PULLHAND_SANDBOX_IMAGE.`,
    );
  });
  const verifyAs = async (uid = 0, gid = 0): Promise<Sandbox> =>
    verifiedSandbox(options, await containerBackend(options, uid, gid));
  // Under a rootless engine the worker's files belong to the container's root, who has no extra rights on the host.
  return verifyAs(process.getuid?.(), process.getgid?.()).catch(async (error: unknown) => {
    const info = (await options.engine.tryRun(['info'])).stdout.toString();
    if (!/^\s*rootless(: true)?$/m.test(info)) throw error;
    const sandbox = await verifyAs();
    // A rootless engine ignores limits under cgroup v1. The sandbox's name says so, since the operator sees it.
    const isUnlimited = /^\s*cgroup ?version: v?1$/im.test(info);
    return isUnlimited ? { ...sandbox, name: `${sandbox.name}, with no limit on memory or processes` } : sandbox;
  });
}
