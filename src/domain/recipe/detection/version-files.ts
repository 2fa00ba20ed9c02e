import { TOOL_NAMES, type ToolName, type Tools } from '../recipe.ts';
import { toRange } from '../versions.ts';
import { nameOf } from './paths.ts';
import type { Repository } from './repository.ts';
import { at, listOf, tableOf, textAt, textOf } from './values.ts';

/** The versions that one file asks for. */
export interface WantedTools {
  source: string;
  tools: Tools;
}

const ONE_TOOL_FILES = new Map<string, ToolName>([
  ['.nvmrc', 'node'],
  ['.node-version', 'node'],
  ['.bun-version', 'bun'],
  ['.python-version', 'python'],
  ['.go-version', 'go'],
  ['rust-toolchain.toml', 'rust'],
  ['rust-toolchain', 'rust'],
  ['.java-version', 'java'],
  ['.ruby-version', 'ruby'],
  ['.php-version', 'php'],
]);
const MISE_FILES = ['mise.toml', '.mise.toml', 'mise/config.toml', '.mise/config.toml', '.config/mise.toml'];
const VERSION_FILES = [...MISE_FILES, '.tool-versions', ...ONE_TOOL_FILES.keys(), '.sdkmanrc'];

const ALIASES = new Map<string, ToolName>([
  ['nodejs', 'node'],
  ['golang', 'go'],
  ['openjdk', 'java'],
]);

export const toolNamed = (name: string): ToolName | undefined =>
  ALIASES.get(name) ?? TOOL_NAMES.find((tool) => tool === name);

async function writtenVersions(
  repository: Repository,
  path: string,
  only?: ToolName,
): Promise<{ name: string; version: string }[]> {
  if (/mise.*\.toml$/.test(path)) {
    const tools = Object.entries(tableOf(at(await repository.parse(path, 'TOML'), 'tools')));
    return tools.map(([name, value]) => ({
      name,
      version: textOf(listOf(value)[0]) ?? textAt(listOf(value)[0], 'version') ?? '',
    }));
  }
  const text = await repository.text(path);
  if (nameOf(path).startsWith('rust-toolchain') && text.includes('[toolchain]'))
    return [
      { name: 'rust', version: textAt(await repository.parse(path, 'TOML'), 'toolchain', 'channel') ?? 'stable' },
    ];
  const lines = text
    .split('\n')
    .map((line) => line.replace(/#.*/, '').trim())
    .filter(Boolean);
  const tool = ONE_TOOL_FILES.get(nameOf(path)) ?? (/\.(tool-versions|sdkmanrc)$/.test(path) ? undefined : only);
  if (tool) return [{ name: tool, version: lines[0] ?? '' }];
  return lines.map((line) => line.split(/[\s=]+/)).map(([name = '', version = '']) => ({ name, version }));
}

/** A file with an unknown name is read as one version of the tool `only`. */
export async function readVersionFile(repository: Repository, path: string, only?: ToolName): Promise<WantedTools> {
  const tools: Tools = {};
  for (const { name, version } of await writtenVersions(repository, path, only)) {
    const tool = toolNamed(name);
    if (!tool) continue;
    const range = toRange(tool, version);
    if (range) tools[tool] = range;
    else repository.note(`${path} was passed over for ${tool}: it names no released version.`);
  }
  return { source: path, tools };
}

/** In the order of the folders, and in each the files for several tools first. */
export async function readVersionFiles(repository: Repository, folders: string[]): Promise<WantedTools[]> {
  const wanted = [];
  for (const path of folders.flatMap((folder) => repository.existing(folder, VERSION_FILES)))
    wanted.push(await readVersionFile(repository, path));
  return wanted;
}
