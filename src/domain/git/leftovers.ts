// What a check leaves behind, such as coverage, is written as a list of paths. `FOLDER/*.EXT` stands for every file of
// that type under a folder that the check itself made, since the names there vary with the code and the time.

const MAX_ENTRIES = 200;

const extname = (path: string): string => path.match(/\.[^./]*$/)?.[0] ?? '';

/** `newFolders` each end with a slash. */
export function leftoversOf(files: string[], newFolders: string[]): string[] {
  const entryOf = (path: string): string => {
    const folder = newFolders.find((each) => path.startsWith(each));
    return folder ? `${folder}*${extname(path)}` : path;
  };
  return [...new Set(files.map(entryOf))].slice(0, MAX_ENTRIES);
}

export function isLeftover(leftovers: string[], path: string): boolean {
  const suffix = `*${extname(path)}`;
  return leftovers.some(
    (entry) => entry === path || (entry.endsWith(`/${suffix}`) && path.startsWith(entry.slice(0, -suffix.length))),
  );
}
