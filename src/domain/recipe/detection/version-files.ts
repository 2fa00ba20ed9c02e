import { TOOLS, toolNamed } from '../../ecosystems/index.ts';
import type { Tool } from '../../ecosystems/tool.ts';
import type { Tools } from '../recipe.ts';
import { toRange } from '../versions.ts';
import { nameOf } from './paths.ts';
import type { Repository } from './repository.ts';
import { at, listOf, tableOf, textAt, textOf } from './values.ts';

/** The versions that one file asks for. */
export interface WantedTools {
  source: string;
  tools: Tools;
}

const MISE_FILES = ['mise.toml', '.mise.toml', 'mise/config.toml', '.mise/config.toml', '.config/mise.toml'];
export const VERSION_FILES = [
  ...MISE_FILES,
  '.tool-versions',
  ...TOOLS.flatMap(({ versionFiles = [] }) => versionFiles),
  '.sdkmanrc',
];

async function writtenVersions(
  repository: Repository,
  path: string,
  only?: Tool,
): Promise<{ name: string; version: string }[]> {
  if (/mise.*\.toml$/.test(path)) {
    const tools = Object.entries(tableOf(at(await repository.parse(path, 'TOML'), 'tools')));
    return tools.map(([name, value]) => ({
      name,
      version: textOf(listOf(value)[0]) ?? textAt(listOf(value)[0], 'version') ?? '',
    }));
  }
  const lines = (await repository.text(path))
    .split('\n')
    .map((line) => line.replace(/#.*/, '').trim())
    .filter(Boolean);
  const owner = TOOLS.find(({ versionFiles }) => versionFiles?.includes(nameOf(path)));
  const tool = owner ?? (/\.(tool-versions|sdkmanrc)$/.test(path) ? undefined : only);
  if (tool) return [{ name: tool.name, version: (await tool.readVersionFile?.(repository, path)) ?? lines[0] ?? '' }];
  return lines.map((line) => line.split(/[\s=]+/)).map(([name = '', version = '']) => ({ name, version }));
}

/** A file with an unknown name is read as one version of the tool `only`. */
export async function readVersionFile(repository: Repository, path: string, only?: Tool): Promise<WantedTools> {
  const tools: Tools = {};
  for (const { name, version } of await writtenVersions(repository, path, only)) {
    const tool = toolNamed(name)?.name;
    if (!tool) continue;
    const range = toRange(tool, version);
    if (range) tools[tool] = range;
    else repository.note(`Skipped the ${tool} version in ${path}: it is not a released version.`);
  }
  return { source: path, tools };
}

/** Reads the folders' version files in order. Within a folder, mise's and asdf's files come first. */
export async function readVersionFiles(repository: Repository, folders: string[]): Promise<WantedTools[]> {
  const wanted = [];
  for (const path of folders.flatMap((folder) => repository.existing(folder, VERSION_FILES)))
    wanted.push(await readVersionFile(repository, path));
  return wanted;
}
