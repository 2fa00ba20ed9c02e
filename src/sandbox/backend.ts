import { mkdir, mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf, PullhandError, StartupError } from '../domain/common/errors.ts';
import type { Command, CommandOutcome, Mounts, Sandbox, SharedNetwork } from '../domain/execution/sandbox.ts';
import type { Proxies } from '../domain/network/proxies.ts';
import { removeFolder } from '../system/folders.ts';
import { layersWork } from './layers.ts';
import { type Accept, type Namespace, Network, Networks } from './network.ts';
import { ABORTED_AT_START } from './supervise.ts';

/** One way to confine a command. */
export interface Backend {
  name: string;
  isUnconfined?: true;
  /** Whether the backend mounts a command's `layers`, if the kernel allows it. */
  mountsLayers?: true;
  mirrorHosts: string[];
  /** What the operator should do if the backend cannot start. */
  advice: string;
  openNamespace(accept: Accept): Promise<Namespace>;
  /** Without `joinArgs`, the command has no network. */
  run(mounts: Mounts, command: Command, joinArgs?: string[]): Promise<CommandOutcome>;
}

function sandboxOn(backend: Backend, proxies: Proxies | undefined): Sandbox {
  const create = (): Promise<Network> => Network.create(backend.openNamespace, proxies);
  const networks = new Networks(create);

  async function runIn(network: Network, mounts: Mounts, command: Command): Promise<CommandOutcome> {
    const outcome = await backend.run(mounts, command, network.joinArgs);
    return { ...outcome, notices: [...outcome.notices, ...network.takeRefusals()] };
  }

  return {
    name: backend.name,
    isConfined: !backend.isUnconfined,
    canLayer: false,
    mirrorHosts: backend.mirrorHosts,
    async openNetwork(hosts) {
      const network = await create();
      network.allow(hosts);
      return network;
    },
    async run(mounts, command) {
      if (command.network instanceof Network) return runIn(command.network, mounts, command);
      if (!command.hosts) return backend.run(mounts, command);
      const work = (network: Network): Promise<CommandOutcome> => runIn(network, mounts, command);
      return (await networks.use(mounts.files, command.hosts, command.signal, work)) ?? ABORTED_AT_START;
    },
  };
}

/** Creates a sandbox and runs one command in it, so that a host that cannot run sandboxes fails at start-up. */
export async function verifiedSandbox(
  options: { folder: string; proxies?: Proxies },
  backend: Backend,
): Promise<Sandbox> {
  const sandbox = sandboxOn(backend, options.proxies);
  await mkdir(options.folder, { recursive: true });
  const folder = await mkdtemp(join(options.folder, 'probe-'));
  const mounts: Mounts = { files: folder, home: folder, tmp: folder, objects: folder, outputs: folder };
  let network: SharedNetwork | undefined;
  try {
    network = await sandbox.openNetwork({ allowed: [], operator: [], advice: '' });
    const command = { script: ': > written', network, timeoutMs: 60_000, keepBytes: 1000 };
    const { exitCode, output } = await sandbox.run(mounts, command);
    if (exitCode !== 0) throw new Error(Buffer.from(output).toString());
    return { ...sandbox, canLayer: Boolean(backend.mountsLayers) && (await layersWork(sandbox, folder, network)) };
  } catch (error) {
    const cause = (error instanceof PullhandError && error.output) || messageOf(error);
    throw new StartupError(`The sandbox cannot start on this host (${cause.trim()}). ${backend.advice}`);
  } finally {
    await network?.close();
    await removeFolder(folder);
  }
}
