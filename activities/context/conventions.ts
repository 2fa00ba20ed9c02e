import { posix } from 'node:path';
import {
  describeSkill,
  folderRuledBy,
  importsIn,
  isSkill,
  RULE_FILES,
  type Rule,
} from '../../src/domain/project/rules.ts';
import type { RunContext } from '../../src/domain/run/artifacts.ts';
import { clipEnd } from '../../src/domain/text/clip.ts';
import { decodeText } from '../../src/domain/text/decode.ts';
import { withoutInvisibles } from '../../src/domain/text/visible.ts';
import type { ObjectStore, TreeEntry } from '../../src/workspace/object-store.ts';

const PULL_TEMPLATE = /^(\.github\/|docs\/)?pull_request_template(\.md|\.txt)?$/i;
const REVIEW_RULES = /^(\.github\/)?review\.md$/i;
const TEMPLATE_IN_FOLDER = /^(\.github\/|docs\/)?pull_request_template\/[^/]+\.(md|txt)$/i;
const MAX = { templates: 6, characters: 24_000, hops: 5, imports: 20, rules: 50, folders: 200, skills: 100 };
const LINK = '120000';

interface File {
  path: string;
  /** The path after any symbolic links. */
  realPath: string;
  text: string;
}

/** Reads a commit's files. Links and imports lead only to other files of the same commit. */
class Files {
  readonly #store: ObjectStore;
  readonly #entries: Map<string, TreeEntry>;

  constructor(store: ObjectStore, entries: TreeEntry[]) {
    this.#store = store;
    this.#entries = new Map(entries.filter(({ mode }) => mode !== '160000').map((entry) => [entry.path, entry]));
  }

  matching(isWanted: (path: string) => unknown, limit: number): string[] {
    return [...this.#entries.keys()].filter(isWanted).slice(0, limit);
  }

  async read(paths: string[], hops = 0): Promise<File[]> {
    const entries = paths.flatMap((path) => this.#entries.get(path) ?? []);
    const blobs = await this.#store.readBlobs(entries.map(({ sha }) => sha));
    const files: File[] = [];
    for (const [index, { path, mode }] of entries.entries()) {
      const text = decodeText(blobs[index] ?? new Uint8Array());
      if (mode !== LINK) {
        const shown = clipEnd(withoutInvisibles(text).trim(), MAX.characters);
        if (shown && !text.includes('\0')) files.push({ path, realPath: path, text: shown });
      } else if (hops < MAX.hops && !text.startsWith('/')) {
        const [target] = await this.read([posix.join(posix.dirname(path), text.trim())], hops + 1);
        if (target) files.push({ ...target, path });
      }
    }
    return files;
  }

  /** Returns the files, each followed by what it imports. A file in `seen` is left out, and the others are added to it. */
  async withImports(files: File[], seen: Set<string>, hops = 0): Promise<File[]> {
    const all: File[] = [];
    for (const file of files) {
      if (seen.has(file.realPath) || seen.size >= MAX.rules) continue;
      seen.add(file.realPath);
      const names = hops < MAX.hops ? importsIn(file.text).slice(0, MAX.imports) : [];
      const imported = await this.read(names.map((name) => posix.join(posix.dirname(file.realPath), name)));
      all.push(file, ...(await this.withImports(imported, seen, hops + 1)));
    }
    return all;
  }
}

/** Agents follow these rules, so `commit` must be one that writers control: the base's head, never a pull request's. */
export async function readConventions(
  store: ObjectStore,
  commit: string,
): Promise<
  Pick<RunContext, 'rules' | 'reviewRules' | 'skills' | 'pullTemplate' | 'otherTemplates'> & { folderRules: Rule[] }
> {
  const files = new Files(store, await store.list(commit));
  const named = RULE_FILES.flatMap((pattern) => files.matching((path) => pattern.test(path), MAX.rules));
  const [general, forReviews, nested, skills, single, inFolder] = await Promise.all([
    files.read(named),
    files.read(files.matching((path) => REVIEW_RULES.test(path), MAX.rules)),
    files.read(files.matching(folderRuledBy, MAX.folders)),
    files.read(files.matching(isSkill, MAX.skills)),
    files.read(files.matching((path) => PULL_TEMPLATE.test(path), 1)),
    files.read(files.matching((path) => TEMPLATE_IN_FOLDER.test(path), MAX.templates)),
  ]);
  const isUsual = ({ path }: File): number => Number(/\/(default|general|pull_request_template)\.\w+$/i.test(path));
  const [template, ...others] = [...single, ...inFolder.toSorted((one, other) => isUsual(other) - isUsual(one))];
  const seen = new Set<string>();
  const rules = await files.withImports(general, seen);

  const folderRules: Rule[] = [];
  for (const folder of new Set(nested.map(({ path }) => folderRuledBy(path)))) {
    const own = nested.filter(({ path }) => folderRuledBy(path) === folder);
    for (const { path, text } of await files.withImports(own, new Set(seen))) folderRules.push({ path, text, folder });
  }
  return {
    rules: rules.map(({ path, text }) => ({ path, text })),
    reviewRules: (await files.withImports(forReviews, new Set(seen))).map(({ path, text }) => ({ path, text })),
    skills: skills.flatMap(({ path, realPath, text }) => (path === realPath && describeSkill(path, text)) || []),
    pullTemplate: template?.text,
    otherTemplates: others.map(({ text }) => text),
    folderRules,
  };
}
