// Unless it is told `-e`, an installer copies a local project, and the tests then import the base and not the change.
import { LIMITS } from '../limits.ts';
import { folderOf, resolvePath } from '../paths.ts';
import { at, type Table, tableOf, textsOf } from '../values.ts';
import type { Place } from './ecosystem.ts';

const VALUE_OPTION =
  /^(-[ercfitC]|--(editable|requirement|constraint|find-links|(extra-)?index-url|target|prefix|cache-dir|group|python|config-settings))$/;
const REQUIREMENTS_OPTION = /^(?:-r|--requirement)[ =]*(\S+)/;

/** A path, a variable that may hold one, or `name @ path`. */
export const isLocal = (requirement: string): boolean =>
  /^([./~$`{]|file:|\w[\w.-]*\/|\w[\w.-]*(\[[^\]]*\])? *@ *(?! |(git\+)?(https?|ssh):))/.test(requirement);

export const isOptionValue = (args: string[], index: number): boolean => VALUE_OPTION.test(args[index - 1] ?? '');

/** Pip's arguments as the lines of a requirements file. */
export const asLines = (args: string[]): string[] =>
  args.flatMap((arg, index) => {
    if (isOptionValue(args, index)) return [];
    return VALUE_OPTION.test(arg) ? `${arg} ${args[index + 1] ?? ''}` : arg;
  });

/** Whether these lines of requirements, or those of the files that they include, install a copy of a local project. */
export async function installsCopy({ repository, folder }: Place, given: string[]): Promise<boolean> {
  const seen = new Set<string>();
  async function holdsLocal(lines: string[], from: string, depth: number): Promise<boolean> {
    for (const line of lines.map((one) => one.trim())) {
      const included = line.match(REQUIREMENTS_OPTION)?.[1];
      if (isLocal(line) || included?.includes('$')) return true;
      const path = included && resolvePath(from, included);
      if (!path || seen.has(path)) continue;
      seen.add(path);
      if (depth >= LIMITS.nesting) return true;
      if (await holdsLocal((await repository.text(path)).split('\n'), folderOf(path), depth + 1)) return true;
    }
    return false;
  }
  return holdsLocal(given, folder, 0);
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
