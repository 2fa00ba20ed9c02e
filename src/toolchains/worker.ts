import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, symlink } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import stripAnsi from 'strip-ansi';
import type { Tool } from '../domain/ecosystems/tool.ts';
import type { Sandbox, Toolchain } from '../domain/execution/sandbox.ts';
import { ensureFolder, removeFolder } from '../system/folders.ts';
import { writeLauncher } from './programs.ts';

/** A version of a tool that the worker has. */
export interface Installed {
  version: string;
  /** Its path in a sandbox, with links and version managers followed. */
  program: string;
  /** The folders to mount for it, in addition to those that every sandbox sees. */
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

function searchScript(tool: Tool): string {
  const { program = tool.name, elsewhere = [], describe = 'readlink -f "$1" && "$1" --version' } = tool;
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

/** Lists a tool's versions, the one on the `PATH` first. It searches in a sandbox, since a container has its own tools. */
export async function findInstalled(tool: Tool, options: WorkerOptions, signal: AbortSignal): Promise<Installed[]> {
  const homes = tool.name === 'node' ? await nvmVersions(options) : [];
  const folders = homes.flatMap((home) => NODE_PARTS.map((part) => join(home, part))).filter(existsSync);
  await mkdir(options.folder, { recursive: true, mode: 0o700 });
  const empty = await mkdtemp(join(options.folder, 'search-'));
  try {
    const { output, notices } = await options.sandbox.run(
      { files: empty, home: empty, tmp: empty, objects: empty, outputs: empty },
      {
        script: searchScript(tool),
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

async function linkProgram(tool: Tool, program: string, folder: string): Promise<void> {
  const { links = [], launchers = {} } = tool;
  for (const name of new Set([tool.program ?? tool.name, basename(program), ...links]))
    await symlink(program, join(folder, name));
  for (const [name, command] of Object.entries(launchers)) await writeLauncher(folder, name, command);
}

/** Returns the folders that put an installed version first on a sandbox's `PATH`. */
export async function placeOf(
  tool: Tool,
  { program, folders }: Installed,
  options: WorkerOptions,
): Promise<Omit<Toolchain, 'env'>> {
  if (tool.chosenByEnv?.test(program)) return { folders, path: [] };
  if (!SHARED_FOLDER.test(dirname(program))) return { folders, path: [dirname(program)] };
  const links = join(options.folder, 'links', createHash('sha256').update(program).digest('hex').slice(0, 12));
  await ensureFolder(links, (draft) => linkProgram(tool, program, draft));
  return { folders: [links], path: [links] };
}
