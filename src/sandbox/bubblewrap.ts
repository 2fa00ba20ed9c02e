import { mkdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import which from 'which';
import { StartupError } from '../domain/common/errors.ts';
import { INSIDE, type Sandbox, WRAPPERS } from '../domain/execution/sandbox.ts';
import type { Proxies } from '../domain/network/proxies.ts';
import { verifiedSandbox } from './backend.ts';
import { accountFiles, type Bind, bindFiles, bindsOf, OWN_PATH, toolchainBinds } from './inside.ts';
import { type Argv, underLayers } from './layers.ts';
import { openNamespace } from './namespace.ts';
import { confinedEnv, packageManagerFiles } from './package-managers.ts';
import { registriesOfHost } from './registries.ts';
import { Spares } from './spares.ts';
import { supervise } from './supervise.ts';
import { type HostOptions, type HostView, viewOfHost } from './toolchains.ts';
import { FIRST_PROCESS, WaitingSandbox } from './waiting.ts';
import { exceededLimit, type ResourceLimits, THREADS_PER_PROCESS } from './watchdog.ts';

export interface SandboxOptions extends HostOptions {
  bwrap: string;
  limits: ResourceLimits;
  /** The folder for the files that are mounted into every sandbox. */
  folder: string;
  proxies?: Proxies;
}

const ISOLATION = ['user', 'pid', 'ipc', 'uts', 'cgroup-try']
  .map((namespace) => `--unshare-${namespace}`)
  .concat(['--uid', '1000', '--gid', '1000', '--hostname', 'sandbox', '--cap-drop', 'ALL'])
  // A nested user namespace would give a command capabilities, and so expose much more of the kernel to it.
  .concat(['--disable-userns'])
  .concat(['--die-with-parent', '--new-session', '--as-pid-1', '--info-fd', '3']);

const bindArgs = (binds: Bind[]): string[] =>
  binds.flatMap(({ host, inside, isWritable }) => [isWritable ? '--bind' : '--ro-bind', host, inside]);

const SMALL_FILES = '/pullhand/etc';

/** Returns the mounts that every sandbox has. Each costs a command about 0.3 ms, so the small files share one. */
async function commonMounts(
  folder: string,
  host: HostView,
  own: Record<string, string | Uint8Array>,
): Promise<string[]> {
  const kept = join(folder, 'etc');
  const empty = join(folder, 'empty');
  const files = await bindFiles(kept, { ...host.copies, ...own });
  await mkdir(empty, { recursive: true });
  return [
    ...host.mountArgs,
    ...host.masked.flatMap(({ path, isFolder }) => ['--ro-bind', isFolder ? empty : '/dev/null', path]),
    ...['--ro-bind', kept, SMALL_FILES],
    ...files.flatMap((file) =>
      host.isMounted(file.inside)
        ? bindArgs([file])
        : ['--symlink', join(SMALL_FILES, basename(file.host)), file.inside],
    ),
  ];
}

export async function createSandbox(options: SandboxOptions): Promise<Sandbox> {
  const { bwrap, limits } = options;
  const nsenter = await which('nsenter', { nothrow: true });
  if (!nsenter) throw new StartupError('The sandbox needs `nsenter`. Install the package util-linux.');
  const registries = registriesOfHost(options.env);
  const host = viewOfHost({ ...options, shown: [...options.shown, ...registries.certificates] });
  const commonArgs = await commonMounts(options.folder, host, {
    ...accountFiles(1000, 1000),
    '/etc/hosts': '127.0.0.1 localhost sandbox\n::1 localhost\n',
    ...packageManagerFiles(registries),
  });

  const spares = new Spares();

  return verifiedSandbox(options, {
    name: 'bubblewrap',
    advice:
      'It needs user namespaces (see docs/security.md). In a container, it also needs the three options in docs/deploying.md.',
    openNamespace: (accept) => openNamespace(bwrap, accept),
    mountsLayers: true,
    mirrorHosts: registries.hosts,
    async run(mounts, command, joinArgs) {
      const { toolchain, layers = [] } = command;
      const PATH = [...OWN_PATH, WRAPPERS, ...(toolchain?.path ?? []), ...host.path].join(':');
      const env = { PATH, ...host.env, ...confinedEnv(registries, command) };
      const args = [
        ...ISOLATION,
        ...['--proc', '/proc', '--dev', '/dev', ...bindArgs(bindsOf(mounts)), '--remount-ro', '/dev'],
        ...commonArgs,
        ...bindArgs(toolchainBinds(toolchain)),
        ...['--remount-ro', '/', '--chdir', INSIDE.files],
        ...['--unsetenv', 'PATH'],
        ...['/bin/bash', '--norc', '-c', FIRST_PROCESS, 'sandbox', String(limits.processes * THREADS_PER_PROCESS)],
      ];
      const sandboxed: Argv = joinArgs ? [bwrap, ...args] : [bwrap, '--unshare-net', ...args];
      const start = (argv: Argv): WaitingSandbox =>
        new WaitingSandbox(joinArgs ? [nsenter, ...joinArgs, ...argv] : argv);
      const startAnother = async (): Promise<WaitingSandbox> => start(await underLayers(layers, sandboxed));
      const folders = [...Object.values(mounts), ...layers.map(({ lower }) => lower), ...(toolchain?.folders ?? [])];
      const place = spares.placeOf(folders, joinArgs);
      const waiting = spares.take(place) ?? (layers.length > 0 ? await startAnother() : start(sandboxed));
      const child = waiting.run(env, command);
      const plan = { child, reportsFirstPid: true, outputs: mounts.outputs };
      const running = supervise({ ...plan, exceededLimit: (firstPid) => exceededLimit(firstPid, limits) }, command);
      return spares.during(place, running, startAnother);
    },
  });
}
