/** Folders are paths from the repository's root, and the root is the empty string. */
export const inside = (folder: string, name: string): string => (folder ? `${folder}/${name}` : name);

export const folderOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf('/')));

export const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

export const isWithin = (path: string, folder: string): boolean =>
  !folder || path === folder || path.startsWith(`${folder}/`);

/** Builds a pattern for paths whose last names match one of these patterns in full. */
export const anyFileNamed = (patterns: RegExp[], flags = ''): RegExp =>
  new RegExp(`(^|/)(${patterns.map(({ source }) => source).join('|')})$`, flags);

/** Returns undefined for a path that leaves the repository. */
export function resolvePath(folder: string, relative: string): string | undefined {
  if (/^[/~]/.test(relative)) return undefined;
  const names: string[] = [];
  for (const name of inside(folder, relative).split('/')) {
    if (name === '..' && !names.length) return undefined;
    if (name === '..') names.pop();
    else if (name && name !== '.') names.push(name);
  }
  return names.join('/');
}
