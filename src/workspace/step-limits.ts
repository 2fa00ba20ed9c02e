// Decides what to leave out of a step that wrote too much, so that generated files are dropped and real edits kept.

const MAX_STEP_BYTES = 200 * 2 ** 20;
const MAX_STEP_FILES = 20_000;
const LARGE_BYTES = 2 ** 20;
/** A folder that holds this share of the excess files is treated as their source. */
const MOST = 0.9;

export const STEP_LIMITS = `${MAX_STEP_FILES} files or ${MAX_STEP_BYTES / 2 ** 20} MiB`;

export interface WrittenFile {
  name: string;
  size: number;
  /** The file's status-change time, which no command can set. */
  changedAt: number;
  /** Its modification time was set back, as by `cp -p` or `tar`. */
  isBackdated: boolean;
  isTracked: boolean;
}

/** What earlier steps left out as too large: the files in these folders that have not changed since `until`. */
export interface Excess {
  folders: string[];
  until: number;
}

export interface Fitted {
  kept: WrittenFile[];
  /** Each `folder` ends with a slash, or is empty for the repository's root. */
  dropped: { folder: string; files: WrittenFile[] }[];
  excess: Excess | undefined;
}

/** How much of a step's limit the files take, where 1 is all of it. */
const shareOf = (files: WrittenFile[]): number =>
  Math.max(files.length / MAX_STEP_FILES, files.reduce((sum, { size }) => sum + size, 0) / MAX_STEP_BYTES);

function heaviestGroup(files: WrittenFile[], keyOf: (file: WrittenFile) => string): [string, WrittenFile[]] {
  const groups = new Map<string, WrittenFile[]>();
  for (const file of files) {
    const group = groups.get(keyOf(file)) ?? [];
    group.push(file);
    groups.set(keyOf(file), group);
  }
  const weighed = [...groups].map((group) => ({ group, share: shareOf(group[1]) }));
  return weighed.reduce((most, each) => (each.share > most.share ? each : most)).group;
}

/** The deepest folder, from `folder` down, that holds most of the files. */
function sourceOf(files: WrittenFile[], folder = ''): Fitted['dropped'][number] {
  const [inner, within] = heaviestGroup(files, ({ name }) => name.slice(0, name.indexOf('/', folder.length) + 1));
  return inner && shareOf(within) >= MOST * shareOf(files) ? sourceOf(within, inner) : { folder, files };
}

export function fitInStep(files: WrittenFile[], earlier: Excess | undefined): Fitted {
  if (shareOf(files) <= 1) return { kept: files, dropped: [], excess: undefined };
  const dropped: Fitted['dropped'] = [];
  let kept = files;
  function drop(group: Fitted['dropped'][number]): void {
    const gone = new Set(group.files);
    kept = kept.filter((file) => !gone.has(file));
    if (gone.size) dropped.push(group);
  }

  const { folders = [], until = 0 } = earlier ?? {};
  for (const folder of folders)
    drop({ folder, files: kept.filter(({ name, changedAt }) => changedAt <= until && name.startsWith(folder)) });
  while (shareOf(kept) > 1) {
    const [, alike] = heaviestGroup(kept, ({ isTracked, size }) => `${isTracked} ${size >= LARGE_BYTES}`);
    drop(sourceOf(alike));
  }
  const latest = dropped.flatMap((group) => group.files).reduce((most, file) => Math.max(most, file.changedAt), 0);
  return { kept, dropped, excess: { folders: [...new Set(dropped.map(({ folder }) => folder))], until: latest } };
}
