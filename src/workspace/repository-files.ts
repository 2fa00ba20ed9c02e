import { SUBMODULE_MODE } from '../domain/git/checkpoints.ts';
import type { RepositoryFiles } from '../domain/recipe/recipe.ts';
import { decodeText } from '../domain/text/decode.ts';
import type { ObjectStore } from './object-store.ts';

/** The largest file that is read: well above any manifest or workflow. Of a larger lock file, only the name is used. */
const MAX_READ_BYTES = 4 * 2 ** 20;

export interface CommitFiles extends RepositoryFiles {
  /** Each plain file's object id, by its path. */
  shas: ReadonlyMap<string, string>;
  /** The names at the repository's top level. */
  topLevel: string[];
  submodules: string[];
  usesLfs: boolean;
}

export async function filesOf(store: ObjectStore, commit: string): Promise<CommitFiles> {
  const entries = await store.list(commit);
  // Leave out symbolic links, whose content is only the name of another file.
  const shas = new Map(entries.filter(({ mode }) => mode.startsWith('100')).map(({ path, sha }) => [path, sha]));
  const texts = new Map<string, Promise<string | undefined>>();

  async function load(sha: string): Promise<string | undefined> {
    const [size = 0] = await store.sizesOf([sha]);
    if (size > MAX_READ_BYTES) return undefined;
    const [bytes] = await store.readBlobs([sha]);
    return bytes && decodeText(bytes);
  }

  async function read(path: string): Promise<string | undefined> {
    const sha = shas.get(path);
    if (!sha) return undefined;
    if (!texts.has(sha)) texts.set(sha, load(sha));
    return texts.get(sha);
  }

  const attributes = [...shas].flatMap(([path, sha]) => (/(^|\/)\.gitattributes$/.test(path) ? sha : []));
  return {
    paths: [...shas.keys()],
    shas,
    read,
    topLevel: [...new Set(entries.map(({ path }) => path.replace(/\/.*/s, '')))],
    submodules: entries.filter(({ mode }) => mode === SUBMODULE_MODE).map(({ path }) => path),
    usesLfs: (await store.readBlobs(attributes)).some((bytes) => decodeText(bytes).includes('filter=lfs')),
  };
}
