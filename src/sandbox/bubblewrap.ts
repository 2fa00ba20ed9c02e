import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import which from 'which';
import { messageOf, PullhandError, StartupError } from '../domain/errors.ts';
import { INSIDE, type Mounts, type Sandbox } from '../domain/sandbox.ts';
import { Networks, PROXY_URL } from './network.ts';
import { registriesOfHost } from './registries.ts';
import { supervise } from './supervise.ts';
import { type HostOptions, viewOfHost } from './toolchains.ts';
import type { ResourceLimits } from './watchdog.ts';

export interface SandboxOptions extends HostOptions {
  bwrap: string;
  limits: ResourceLimits;
  /** Where the few files that every sandbox gets are kept. */
  folder: string;
}

const ISOLATION = ['user', 'pid', 'ipc', 'uts', 'cgroup-try']
  .map((namespace) => `--unshare-${namespace}`)
  .concat(['--uid', '1000', '--gid', '1000', '--hostname', 'sandbox', '--cap-drop', 'ALL'])
  .concat(['--die-with-parent', '--new-session', '--as-pid-1', '--info-fd', '3']);

/**
 * The sandbox's first process. It closes descriptors that the worker inherited, sets limits (files to 8 GiB), and
 * runs the script as its child, since a first process ignores the signals that a script may rely on.
 */
const FIRST_PROCESS = `exec 2>&1
for fd in /proc/self/fd/*; do fd=\${fd##*/}; ((fd > 2)) && exec {fd}>&-; done
ulimit -c 0 -f 8388608 -u "$1" 2>/dev/null
bash -c "$2" bash "\${@:3}"
exit`;

/** The kernel's limit counts threads too, so it only backs the watchdog up. */
const THREADS_PER_PROCESS = 8;

const LOCAL = 'localhost,127.0.0.1,::1,0.0.0.0,sandbox';
const PROXY_ENV = Object.fromEntries([
  ...['http_proxy', 'https_proxy', 'HTTP_PROXY', 'HTTPS_PROXY', 'YARN_HTTPS_PROXY'].map((name) => [name, PROXY_URL]),
  ...['no_proxy', 'NO_PROXY'].map((name) => [name, LOCAL]),
  ['NODE_USE_ENV_PROXY', '1'],
]);

const BASE_ENV = {
  HOME: INSIDE.home,
  USER: 'pullhand',
  LANG: 'C.UTF-8',
  TERM: 'dumb',
  CI: 'true',
  PAGER: 'cat',
  GIT_TERMINAL_PROMPT: '0',
  PIP_DISABLE_PIP_VERSION_CHECK: '1',
  PIP_PROGRESS_BAR: 'off',
  // Python trusts a compiled file while its source keeps its size and its second, as a quick edit may.
  PYTHONDONTWRITEBYTECODE: '1',
  npm_config_prefix: `${INSIDE.home}/.local`,
  npm_config_update_notifier: 'false',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
};

async function sharedFileArgs(folder: string, cargoConfig: string): Promise<string[]> {
  const files = {
    '/etc/passwd': `root:x:0:0::/root:/bin/bash\npullhand:x:1000:1000::${INSIDE.home}:/bin/bash\n`,
    '/etc/group': 'root:x:0:\npullhand:x:1000:\n',
    '/etc/hosts': '127.0.0.1 localhost sandbox\n::1 localhost\n',
    '/.cargo/config.toml': cargoConfig,
  };
  await mkdir(folder, { recursive: true });
  const mounts = Object.entries(files).map(async ([inside, content]) => {
    const file = join(folder, inside.replaceAll('/', '_'));
    await writeFile(file, content);
    return ['--ro-bind', file, inside];
  });
  return (await Promise.all(mounts)).flat();
}

/** Runs one command, so that a host on which no sandbox can start says so before any run does. */
async function prove(sandbox: Sandbox): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'pullhand-probe-'));
  const mounts: Mounts = { files: folder, home: folder, tmp: folder, objects: folder, outputs: folder };
  try {
    const hosts = { allowed: [], operator: [], advice: '' };
    const { exitCode, output } = await sandbox.run(mounts, {
      script: 'true',
      hosts,
      timeoutMs: 30_000,
      keepBytes: 1000,
    });
    if (exitCode !== 0) throw new Error(Buffer.from(output).toString());
  } catch (error) {
    const cause = (error instanceof PullhandError && error.output) || messageOf(error);
    throw new StartupError(
      `No sandbox can start here (${cause.trim()}). It needs user namespaces: see docs/security.md.`,
    );
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export async function createSandbox(options: SandboxOptions): Promise<Sandbox> {
  const { bwrap, limits } = options;
  const nsenter = await which('nsenter', { nothrow: true });
  if (!nsenter) throw new StartupError('The sandbox needs `nsenter`. Install the package util-linux.');
  const registries = registriesOfHost(options.env);
  const host = viewOfHost({ ...options, shown: [...options.shown, ...registries.certificates] });
  const sharedFiles = await sharedFileArgs(options.folder, registries.cargoConfig);
  const ownPath = ['.venv/bin', '.local/bin', '.cargo/bin', 'go/bin'].map((folder) => `${INSIDE.home}/${folder}`);
  const env = { ...BASE_ENV, ...PROXY_ENV, ...host.env, ...registries.env, PATH: [...ownPath, ...host.path].join(':') };
  const networks = new Networks(bwrap);

  const sandbox: Sandbox = {
    async run(mounts, command) {
      const args = [
        ...ISOLATION,
        ...['--proc', '/proc', '--dev', '/dev', '--bind', mounts.tmp, '/dev/shm', '--remount-ro', '/dev'],
        ...['--bind', mounts.tmp, '/tmp', '--bind', mounts.tmp, '/var/tmp'],
        ...['--bind', mounts.home, INSIDE.home, '--bind', mounts.files, INSIDE.files],
        ...['--ro-bind', mounts.objects, INSIDE.objects, '--ro-bind', mounts.outputs, INSIDE.outputs],
        ...host.mountArgs,
        ...sharedFiles,
        ...['--remount-ro', '/', '--chdir', INSIDE.files],
        ...['/bin/bash', '--norc', '-c', FIRST_PROCESS, 'sandbox', String(limits.processes * THREADS_PER_PROCESS)],
        command.script,
        ...(command.args ?? []),
      ];
      const launch = { env, limits, outputs: mounts.outputs };
      const { hosts } = command;
      if (!hosts) return supervise({ ...launch, argv: [bwrap, '--unshare-net', ...args] }, command);
      const [outcome, refusals] = await networks.use(mounts.files, (network) =>
        network.serve(hosts, () =>
          supervise({ ...launch, argv: [nsenter, ...network.entrance, bwrap, ...args] }, command),
        ),
      );
      return { ...outcome, notices: [...outcome.notices, ...refusals] };
    },
  };
  await prove(sandbox);
  return sandbox;
}
