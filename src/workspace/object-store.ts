import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { link, mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { INSIDE_PACK } from '../domain/execution/sandbox.ts';
import type { CheckpointStore, FileChange } from '../domain/git/checkpoints.ts';
import type { CommitInfo } from '../domain/history/reproduction.ts';
import type { Snapshot } from '../domain/run/run.ts';
import { ensureFolder, exclusively, removeFolder } from '../system/folders.ts';
import { fieldsOf, type Git, GitError, gitIn, joinFields, lineOf, type RawChange, rawChangesOf } from './git.ts';
import { copyShallowRoots, type Mirror } from './mirror.ts';

/** What tools generate and nobody commits. A repository's own `.gitignore` overrides this list. */
export const NEVER_COMMITTED = [
  'node_modules/',
  '__pycache__/',
  '*.egg-info/',
  '.venv/',
  '.tox/',
  '.pytest_cache/',
  '.mypy_cache/',
  '.ruff_cache/',
  '.hypothesis/',
  '.coverage',
  '.nyc_output/',
  '/target/debug/',
  '/target/tmp/',
  '/target/.rustc_info.json',
  '/target/CACHEDIR.TAG',
  `/${INSIDE_PACK}/`,
  '',
].join('\n');

const OWN_PARTS = ['HEAD', 'refs', 'info/exclude', 'objects/info/alternates'];

/** The activities of a run ask the same questions about the same few trees, and an object's id fixes the answer. */
const answers = new LRUCache<string, Buffer>({ maxSize: 32 * 2 ** 20, sizeCalculation: ({ length }) => length + 500 });
const OBJECT_ID = /^[\da-f]{40}(\^\{tree\})?$/;

export interface TreeEntry {
  path: string;
  mode: string;
  sha: string;
}

/** A run's git objects on this worker, with the mirror as an alternate. No sandbox can write here. */
export class ObjectStore {
  readonly folder: string;
  readonly #git: Git;
  readonly #runId: string;
  readonly #mirror: Mirror;
  readonly #checkpoints: CheckpointStore;

  constructor(folder: string, runId: string, mirror: Mirror, checkpoints: CheckpointStore) {
    this.folder = folder;
    this.#git = gitIn(folder);
    this.#runId = runId;
    this.#mirror = mirror;
    this.#checkpoints = checkpoints;
  }

  /** The paths without which git would fail here, or would ignore less than it should. */
  get parts(): string[] {
    return [this.#mirror.objects, ...OWN_PARTS.map((part) => join(this.folder, part))];
  }

  /** Runs a git command that only reads `objects`. */
  async #read(command: string[], objects: string[]): Promise<Buffer> {
    const args = [...command, ...objects];
    const key = [this.folder, ...args].join('\0');
    const answer = answers.get(key) ?? (await this.#git(args));
    if (objects.every((name) => OBJECT_ID.test(name))) answers.set(key, answer);
    return answer;
  }

  #isDamaged(): boolean {
    return existsSync(this.folder) && !OWN_PARTS.every((part) => existsSync(join(this.folder, part)));
  }

  async ensureCommit(commit: string, signal?: AbortSignal): Promise<void> {
    await this.#mirror.ensureCommit(commit, signal);
    await exclusively(this.folder, async () => {
      if (this.#isDamaged()) await removeFolder(this.folder);
    });
    await ensureFolder(this.folder, async (draft) => {
      await gitIn(draft)(['init', '-q', '--bare', '--template=']);
      await mkdir(join(draft, 'info'), { recursive: true });
      await writeFile(join(draft, 'info/exclude'), NEVER_COMMITTED);
      await writeFile(join(draft, 'objects/info/alternates'), `${this.#mirror.objects}\n`);
      await copyShallowRoots(this.#mirror.objects, draft);
    });
  }

  /** Makes a snapshot's objects available, wherever they were made. `runId` is the run that saved it. */
  async ensure({ commit, tree }: Snapshot, signal?: AbortSignal, runId = this.#runId): Promise<void> {
    await this.ensureCommit(commit, signal);
    const needed = await this.#checkpointsUpTo(tree, runId);
    if (!needed.length) return;
    const found = lineOf(
      await this.#git(['cat-file', '--batch-check'], { input: needed.map((each) => `${each.tree}\n`).join('') }),
    ).split('\n');
    for (const [index, { id }] of needed.entries()) {
      if (found[index]?.endsWith(' missing')) await this.#load(id);
    }
  }

  /**
   * Reloads all of a tree's checkpoints. `ensure` would skip them, since it assumes that a tree's files exist if the
   * tree does.
   */
  async reload(tree: string): Promise<void> {
    for (const { id } of await this.#checkpointsUpTo(tree, this.#runId)) await this.#load(id);
  }

  async #checkpointsUpTo(tree: string, runId: string): ReturnType<CheckpointStore['list']> {
    const saved = await this.#checkpoints.list(runId);
    return saved.slice(0, saved.findLastIndex((checkpoint) => checkpoint.tree === tree) + 1);
  }

  async #load(checkpointId: number): Promise<void> {
    await this.#git(['index-pack', '--stdin'], { input: await this.#checkpoints.pack(checkpointId) });
  }

  /** Saves in Postgres what `tree` adds to `since`, which must be a saved tree or the run's commit. */
  async checkpoint(tree: string, since: string): Promise<void> {
    const pack = await this.#git(['pack-objects', '-q', '--revs', '--stdout'], {
      input: `${tree}\n^${since}^{tree}\n`,
    });
    await this.#checkpoints.save(this.#runId, tree, pack);
  }

  /** Writes what `tree` adds to `since` into `folder`, for the stores of later runs. */
  async exportPack(tree: string, since: string, folder: string): Promise<void> {
    await mkdir(folder);
    await this.#git(['pack-objects', '-q', '--revs', join(folder, 'pack')], { input: `${tree}\n^${since}\n` });
  }

  async importPacks(folder: string): Promise<void> {
    const names = await readdir(folder).catch(() => []);
    // Link each pack before its index: git treats a pack as complete once the index is there, and `.idx` sorts first.
    for (const name of names.sort().reverse()) {
      await link(join(folder, name), join(this.folder, 'objects/pack', name)).catch((error: NodeJS.ErrnoException) => {
        if (error.code !== 'EEXIST') throw error;
      });
    }
  }

  /** Diffs two blobs without context, so that each hunk is one block of changed lines. */
  async diffBlobs(from: string, to: string): Promise<string> {
    return (await this.#git(['diff', '--unified=0', '--text', '--no-ext-diff', from, to])).toString('latin1');
  }

  async sizesOf(shas: string[]): Promise<number[]> {
    if (!shas.length) return [];
    const input = shas.map((sha) => `${sha}\n`).join('');
    return lineOf(await this.#git(['cat-file', '--batch-check=%(objectsize)'], { input }))
      .split('\n')
      .map(Number);
  }

  /** The text files of `tree` that have a line which matches this extended regular expression. */
  async filesMatching(tree: string, pattern: string, paths: string[] = []): Promise<string[]> {
    const found = await this.#git(['grep', '-l', '-z', '-I', '-E', '-e', pattern, tree, '--', ...paths], {
      allow: [1],
    });
    return fieldsOf(found).map((name) => name.slice(tree.length + 1));
  }

  /** Whether any file of `tree` has this line of text, or a line with it inside. */
  async contains(tree: string, text: string): Promise<boolean> {
    return (await this.#git(['grep', '-l', '-F', '-f', '-', tree], { input: text, allow: [1] })).length > 0;
  }

  async treeOf(commit: string): Promise<string> {
    return lineOf(await this.#read(['rev-parse'], [`${commit}^{tree}`]));
  }

  async list(treeish: string): Promise<TreeEntry[]> {
    return fieldsOf(await this.#read(['ls-tree', '-r', '-z'], [treeish])).map((row) => {
      const [mode = '', , sha = ''] = row.slice(0, row.indexOf('\t')).split(' ');
      return { mode, sha, path: row.slice(row.indexOf('\t') + 1) };
    });
  }

  async readBlobs(shas: string[]): Promise<Buffer[]> {
    if (!shas.length) return [];
    const output = await this.#git(['cat-file', '--batch'], { input: shas.map((sha) => `${sha}\n`).join('') });
    let position = 0;
    return shas.map((sha) => {
      const start = output.indexOf('\n', position) + 1;
      const size = Number(output.toString('latin1', position, start).split(' ')[2]);
      if (Number.isNaN(size)) throw new Error(`Object ${sha} is missing`);
      position = start + size + 1;
      return output.subarray(start, start + size);
    });
  }

  async #rawChanges(from: string, to: string, encoding: 'utf8' | 'latin1'): Promise<RawChange[]> {
    return from === to
      ? []
      : rawChangesOf(await this.#read(['diff-tree', '-r', '-z', '--no-renames'], [from, to]), encoding);
  }

  async changes(from: string, to: string): Promise<FileChange[]> {
    return (await this.#rawChanges(from, to, 'utf8')).map(({ path, status, mode, oldMode, sha }) =>
      status === 'D' ? { path, mode: oldMode, sha: null } : { path, mode, sha },
    );
  }

  /** Maps the old path of each file that was moved between two trees to its new one. */
  async renames(from: string, to: string): Promise<Map<string, string>> {
    const options = ['-r', '-z', '--find-renames', '--diff-filter=R', '--name-status'];
    const fields = fieldsOf(await this.#read(['diff-tree', ...options], [from, to]));
    return new Map(fields.flatMap((path, at) => (at % 3 === 1 ? [[path, fields[at + 1] ?? path] as const] : [])));
  }

  /** Returns a patch between two trees. With `isForReading` it only names binary files, and so cannot be applied. */
  async patch(from: string, to: string, { isForReading = false } = {}): Promise<string> {
    const args = isForReading ? ['-c', 'core.quotePath=false', 'diff-tree', '-M'] : ['diff-tree', '--binary'];
    return (await this.#git([...args, '-p', from, to])).toString();
  }

  /** Returns `tree`, with every path that differs between `from` and `to` as it is in `to`. */
  async overlay(tree: string, from: string, to: string): Promise<string> {
    if (tree === from) return to;
    return this.#withEntries(tree, await this.#rawChanges(from, to, 'latin1'));
  }

  /** Returns `tree` with these changes made to it. */
  withChanges(tree: string, changes: FileChange[]): Promise<string> {
    const entries = changes.map(({ path, mode, sha }) => ({
      path: Buffer.from(path).toString('latin1'),
      mode: sha ? mode : '0',
      sha: sha ?? '0'.repeat(40),
    }));
    return this.#withEntries(tree, entries);
  }

  async writeBlob(content: string | Uint8Array): Promise<string> {
    return lineOf(await this.#git(['hash-object', '-w', '--stdin'], { input: content }));
  }

  /** Returns the commit that a tag points to. */
  async commitOf(name: string): Promise<string> {
    return lineOf(await this.#git(['rev-parse', `${name}^{commit}`]));
  }

  /** Returns `tree` with these entries. Their paths are in Latin-1, as `fieldsOf` returns them. */
  async #withEntries(tree: string, changes: TreeEntry[]): Promise<string> {
    const input = joinFields(changes.map(({ mode, sha, path }) => `${mode} ${sha}\t${path}`));
    return changes.length ? this.#edited(tree, ['update-index', '-z', '--index-info'], input) : tree;
  }

  /** Returns `tree` with a patch applied, or undefined if it does not apply. */
  async apply(tree: string, patch: string): Promise<string | undefined> {
    if (!patch.trim()) return tree;
    return this.#edited(tree, ['apply', '--cached', '--whitespace=nowarn'], `${patch}\n`).catch((error: unknown) => {
      if (error instanceof GitError) return undefined;
      throw error;
    });
  }

  /** Runs a command on an index that holds `tree`, and returns the tree that results. */
  async #edited(tree: string, command: string[], input: string | Buffer): Promise<string> {
    const env = { GIT_INDEX_FILE: join(this.folder, `index-${randomUUID()}`) };
    try {
      await this.#git(['read-tree', tree], { env });
      await this.#git(command, { env, input });
      return lineOf(await this.#git(['write-tree'], { env }));
    } finally {
      await rm(env.GIT_INDEX_FILE, { force: true });
    }
  }

  /** Merges two commits. Where they conflict, the tree has both sides between markers. */
  async merge(ours: string, theirs: string): Promise<{ tree: string; conflicts: string[] }> {
    const args = ['merge-tree', '--write-tree', '--allow-unrelated-histories', '-z', '--name-only', '--no-messages'];
    const [tree, ...conflicts] = fieldsOf(await this.#git([...args, ours, theirs], { allow: [1] }));
    if (!tree) throw new Error(`git could not merge ${ours} and ${theirs}`);
    return { tree, conflicts };
  }

  /** Wraps a tree in a commit, since git merges only commits. */
  async commitHolding(tree: string): Promise<string> {
    return lineOf(await this.#git(['commit-tree', tree, '-m', 'Hold']));
  }

  /** Applies the change from `from` to `tree` onto `onto`, even if `onto` does not descend from `from`. */
  async carry(tree: string, from: string, onto: string): Promise<{ tree: string; conflicts: string[] }> {
    const childWith = async (content: string): Promise<string> =>
      lineOf(await this.#git(['commit-tree', content, '-p', from, '-m', 'Carry']));
    return this.merge(await childWith(tree), await childWith(`${onto}^{tree}`));
  }

  /** Returns the merge base, or undefined if the two commits share no history. */
  async mergeBase(one: string, other: string): Promise<string | undefined> {
    return lineOf(await this.#git(['merge-base', one, other], { allow: [1] })) || undefined;
  }

  async isAncestor(ancestor: string, commit: string): Promise<boolean> {
    return (await this.mergeBase(ancestor, commit)) === ancestor;
  }

  /** Returns a commit and its first parents, newest first. `without` leaves out that commit's history. */
  async firstParents(commit: string, most: number, without?: string): Promise<CommitInfo[]> {
    const range = [commit, ...(without ? [`^${without}`] : [])];
    const log = await this.#git(['log', '-z', '--first-parent', `--max-count=${most}`, '--format=%H %ct %s', ...range]);
    return fieldsOf(log).map((row) => {
      const [, sha = '', time, subject = ''] = row.match(/^(\S+) (\d+) (.*)/s) ?? [];
      return { sha, time: Number(time), subject };
    });
  }

  async messageOf(commit: string): Promise<string> {
    return (await this.#git(['log', '-1', '--format=%B', commit])).toString().trim();
  }

  get isShallow(): boolean {
    return existsSync(join(this.folder, 'shallow'));
  }

  /** The commits that `to` has and `from` lacks, each with its author's name and address. */
  async commitsBetween(from: string, to: string): Promise<{ sha: string; author: string }[]> {
    const rows = fieldsOf(await this.#git(['log', '-z', '--topo-order', '--format=%H %an <%ae>', `${from}..${to}`]));
    return rows.map((row) => ({ sha: row.slice(0, 40), author: row.slice(41) }));
  }

  /**
   * Returns those of `paths` that still have a conflict marker from `merge`, which labels each side with its commit.
   */
  async withMarkers(tree: string, paths: string[]): Promise<string[]> {
    return paths.length ? this.filesMatching(tree, '^(<{7}|>{7}) [0-9a-f]{40}', paths) : [];
  }
}
