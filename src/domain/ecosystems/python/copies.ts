// Without `-e`, an installer copies a local project, so the tests would import the base and not the change.
import { LIMITS } from '../../recipe/detection/limits.ts';
import { folderOf, resolvePath } from '../../recipe/detection/paths.ts';
import { at, type Table, tableOf, textsOf } from '../../recipe/detection/values.ts';
import type { Place } from '../ecosystem.ts';

const VALUE_OPTION =
  /^(-[ercfitC]|--(editable|requirement|constraint|find-links|(extra-)?index-url|target|prefix|cache-dir|group|python|config-settings))$/;
const REQUIREMENTS_OPTION = /^(?:-r|--requirement)[ =]*(\S+)/;

/** A path, a variable that may hold one, or `name @ path`. */
export const isLocal = (requirement: string): boolean =>
  /^([./~$`{]|file:|\w[\w.-]*\/|\w[\w.-]*(\[[^\]]*\])? *@ *(?! |(git\+)?(https?|ssh):))/.test(requirement);

export const isOptionValue = (args: string[], index: number): boolean => VALUE_OPTION.test(args[index - 1] ?? '');

/** Rewrites pip's arguments as the lines of a requirements file. */
export const asLines = (args: string[]): string[] =>
  args.flatMap((arg, index) => {
    if (isOptionValue(args, index)) return [];
    return VALUE_OPTION.test(arg) ? `${arg} ${args[index + 1] ?? ''}` : arg;
  });

/** Whether these lines of requirements, or those of the files that they include, install a copy of a local project. */
export async function installsCopy({ repository, folder }: Place, given: string[]): Promise<boolean> {
  const files = [{ lines: given, from: folder, depth: 0 }];
  const seen = new Set<string>();
  // Included files are appended to the list while it is read.
  for (const { lines, from, depth } of files) {
    const trimmed = lines.map((line) => line.trim());
    const included = trimmed.flatMap((line) => line.match(REQUIREMENTS_OPTION)?.[1] ?? []);
    if (depth > LIMITS.nesting || trimmed.some(isLocal) || included.some((path) => path.includes('$'))) return true;
    for (const path of included.map((relative) => resolvePath(from, relative))) {
      if (!path || seen.has(path)) continue;
      seen.add(path);
      files.push({ lines: (await repository.text(path)).split('\n'), from: folderOf(path), depth: depth + 1 });
    }
  }
  return false;
}

/** Whether the manifest depends on a local project that is not editable. */
export function dependsOnCopy(pyproject: Table): boolean {
  const values = (table: unknown): unknown[] => Object.values(tableOf(table));
  const poetry = at(pyproject, 'tool', 'poetry');
  const tables = [
    at(pyproject, 'tool', 'uv', 'sources'),
    at(poetry, 'dev-dependencies'),
    ...[poetry, ...values(at(poetry, 'group'))].map((group) => at(group, 'dependencies')),
  ];
  const lists = [
    at(pyproject, 'project', 'dependencies'),
    ...values(at(pyproject, 'project', 'optional-dependencies')),
    ...values(pyproject['dependency-groups']),
  ];
  return (
    tables.flatMap(values).some((source) => at(source, 'path') && !at(source, 'editable') && !at(source, 'develop')) ||
    lists.flatMap(textsOf).some(isLocal)
  );
}
