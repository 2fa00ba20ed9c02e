import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, symlink } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import stripAnsi from 'strip-ansi';
import type { Sandbox, Toolchain } from '../domain/execution/sandbox.ts';
import { ensureFolder, removeFolder } from '../system/folders.ts';
import { CATALOGUE, type Name } from './catalogue.ts';
import { writeLauncher } from './programs.ts';

/** A version of a tool that the worker has. */
export interface Installed {
  version: string;
  /** Its path in a sandbox, with links and version managers followed. */
  program: string;
  /** What a sandbox must be shown for it, beyond what all of them see. */
  folders: string[];
}

export interface WorkerOptions {
  sandbox: Sandbox;
  /** Where toolchains are kept. */
  folder: string;
  nvmFolder?: string;
}

/** Each of these holds many tools, so it would hide the recipe's others if it came early on the `PATH`. */
const SHARED_FOLDER = /^(\/usr(\/local)?)?\/s?bin$/;
/** An installation's `etc` is left out, since it may hold a registry's token. */
const NODE_PARTS = ['bin', 'include', 'lib'];

function searchScript(name: Name): string {
  const { program, elsewhere = [], describe = 'readlink -f "$1" && "$1" --version' } = CATALOGUE[name];
  return `set -o pipefail
describe() { ${describe}; }
for program in $(type -aP ${program}) ${elsewhere.join(' ')} "$@"; do
  [ -x "$program" ] && found=$(describe "$program" 2>/dev/null) && printf '%s\\0' "$found"
done`;
}

async function nvmVersions({ nvmFolder }: WorkerOptions): Promise<string[]> {
  if (!nvmFolder) return [];
  const folder = join(nvmFolder, 'versions/node');
  return existsSync(folder) ? (await readdir(folder)).map((version) => join(folder, version)) : [];
}

/** Asks a sandbox, since a container has other tools than its host. The first is the one on the `PATH`. */
export async function findInstalled(name: Name, options: WorkerOptions, signal: AbortSignal): Promise<Installed[]> {
  const homes = name === 'node' ? await nvmVersions(options) : [];
  const folders = homes.flatMap((home) => NODE_PARTS.map((part) => join(home, part))).filter(existsSync);
  await mkdir(options.folder, { recursive: true, mode: 0o700 });
  const empty = await mkdtemp(join(options.folder, 'search-'));
  try {
    const { output, notices } = await options.sandbox.run(
      { files: empty, home: empty, tmp: empty, objects: empty, outputs: empty },
      {
        script: searchScript(name),
        args: homes.map((home) => join(home, 'bin/node')),
        toolchain: { folders, path: [], env: {} },
        timeoutMs: 120_000,
        keepBytes: 200_000,
        signal,
      },
    );
    if (notices.length > 0) throw new Error(notices.join(' '));
    return stripAnsi(Buffer.from(output).toString())
      .split('\0')
      .flatMap((description) => {
        const [, program, version] = description.match(/^(\/.+)\n\D*(\d+(?:\.\d+){0,2})/) ?? [];
        if (!program || !version) return [];
        return { program, version, folders: folders.filter((part) => program.startsWith(`${dirname(part)}/`)) };
      });
  } finally {
    await removeFolder(empty);
  }
}

async function linkProgram(name: Name, program: string, folder: string): Promise<void> {
  await symlink(program, join(folder, CATALOGUE[name].program));
  if (name !== 'python') return;
  for (const alias of new Set(['python', basename(program)]))
    if (alias !== 'python3') await symlink(program, join(folder, alias));
  for (const pip of ['pip', 'pip3']) await writeLauncher(folder, pip, '"$(dirname "$0")/python" -m pip');
}

/** What puts an installed version first on a sandbox's `PATH`. */
export async function placeOf(
  name: Name,
  { program, folders }: Installed,
  options: WorkerOptions,
): Promise<Omit<Toolchain, 'env'>> {
  // rustup's own launchers follow a variable, and only they understand `cargo +nightly`.
  if (name === 'rust' && program.includes('/toolchains/')) return { folders, path: [] };
  if (!SHARED_FOLDER.test(dirname(program))) return { folders, path: [dirname(program)] };
  const links = join(options.folder, 'links', createHash('sha256').update(program).digest('hex').slice(0, 12));
  await ensureFolder(links, (draft) => linkProgram(name, program, draft));
  return { folders: [links], path: [links] };
}
