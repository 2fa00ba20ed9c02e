import { randomUUID } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Layer, Mounts, Sandbox, SharedNetwork } from '../domain/execution/sandbox.ts';
import type { Program } from '../system/launch.ts';

export type Argv = Program['argv'];

/**
 * Takes a lower, an upper and a work folder for each overlay, then `--` and a program. The folders are passed as file
 * descriptors, since a path may contain the commas and colons that separate mount options.
 *
 * Bubblewrap's own `--overlay` cannot ask for `volatile`. Without it, every command ends by syncing the whole disk,
 * which took 220 ms instead of 10 ms while another run had 200 MB of output waiting to be written.
 */
const MOUNT_AND_RUN = `while [ "$1" != -- ]; do
  mount -c -t overlay overlay -o userxattr,volatile,index=off,lowerdir=/proc/self/fd/7,upperdir=/proc/self/fd/8,workdir=/proc/self/fd/9 \\
    "$2" 7<"$1" 8<"$2" 9<"$3" || exit
  shift 3
done
shift
exec "$@"`;

/** Returns a command line that mounts each overlay on its upper folder, in a private namespace, and runs `argv`. */
export async function underLayers(layers: Layer[], argv: Argv): Promise<Argv> {
  if (!layers.length) return argv;
  const folders: string[] = [];
  for (const { lower, upper, scratch } of layers) {
    // The kernel does not mount a volatile overlay on a work folder that has been used.
    const work = join(scratch, randomUUID());
    await mkdir(work, { recursive: true });
    folders.push(lower, upper, work);
  }
  const isolated: Argv = ['unshare', '--user', '--map-root-user', '--mount'];
  return [...isolated, 'sh', '-c', MOUNT_AND_RUN, 'layers', ...folders, '--', ...argv];
}

/** Whether this kernel, on the file system of `folder`, lets a command read an overlay and replace a folder in it. */
export async function layersWork(sandbox: Sandbox, folder: string, network: SharedNetwork): Promise<boolean> {
  const layer = { lower: join(folder, 'lower'), upper: join(folder, 'upper'), scratch: join(folder, 'scratch') };
  await mkdir(join(layer.lower, 'kept'), { recursive: true });
  await mkdir(layer.upper);
  await writeFile(join(layer.lower, 'kept/file'), '');
  const { upper } = layer;
  const mounts: Mounts = { files: upper, home: upper, tmp: upper, objects: upper, outputs: upper };
  const script = '[ -f kept/file ] && rm -r kept && mkdir kept && [ ! -e kept/file ]';
  const command = { script, layers: [layer], network, timeoutMs: 60_000, keepBytes: 1000 };
  const outcome = await sandbox.run(mounts, command).catch(() => undefined);
  return outcome?.exitCode === 0;
}
