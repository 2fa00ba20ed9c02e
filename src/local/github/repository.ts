import { randomUUID } from 'node:crypto';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { isBranchName } from '../../domain/thread/commands.ts';
import { fieldsOf, type Git, gitIn, lineOf } from '../../workspace/git.ts';
import type { Quirks } from './quirks.ts';

export interface User {
  login: string;
  type: 'User' | 'Bot';
}

/** Posts are stored in the shape in which GitHub sends them. */
export interface Post {
  id: number;
  body: string | null;
  user: User;
  created_at: string;
  updated_at: string;
}

export interface Issue extends Post {
  number: number;
  title: string;
  state: 'open' | 'closed';
  closed_at: string | null;
  locked?: boolean;
  /** The API's address of the issue that this one has become in another repository. */
  transferredTo?: string;
  parent?: number;
  pull_request?: { head: string; base: string; draft: boolean; isFromFork?: boolean; isQueued?: boolean };
}

export interface Comment extends Post {
  issue: number;
}

export interface Review extends Comment {
  state: string;
  submitted_at: string;
}

export interface ReviewComment extends Comment {
  pull_request_review_id: number;
  in_reply_to_id?: number;
  /** Set on the first comment of a resolved thread. */
  isResolved?: boolean;
  path: string;
  line: number;
}

export interface CheckRun {
  id: number;
  name: string;
  head_sha: string;
  external_id?: string;
  conclusion: string | null;
  app: { slug: string };
  output: { title: string | null; summary: string | null; text: null; annotations_count: number };
  annotations?: object[];
  log: string;
}

export interface TreeEntry {
  path: string;
  mode: string;
  /** Null deletes the path. */
  sha: string | null;
}

let lastId = Date.now();

/** Ids rise, as GitHub's do, and differ from those of any earlier process that used the same database. */
export const nextId = (): number => ++lastId;
export const now = (): string => new Date().toISOString().replace(/\.\d+Z$/, 'Z');
export const userOf = (login: string): User => ({ login, type: login.endsWith('[bot]') ? 'Bot' : 'User' });
export const newPost = (login: string, body: string | null): Post => ({
  id: nextId(),
  body,
  user: userOf(login),
  created_at: now(),
  updated_at: now(),
});

/** One repository of the local GitHub: a real bare git repository, and what people have written about it. */
export class LocalRepository {
  readonly id = nextId();
  installationId = nextId();
  isPrivate = false;
  fullName: string;
  readonly defaultBranch: string;
  readonly folder: string;
  readonly git: Git;
  readonly quirks: Quirks = {};
  /** Permissions that this repository's installation has, beyond the App's usual ones. */
  readonly granted: Record<string, string> = {};
  /** When each branch was made through the API. */
  readonly branchedAt = new Map<string, number>();
  readonly writers = new Set<string>();
  /** Users with explicit read access, whose repository listing therefore includes this one. */
  readonly readers = new Set<string>();
  readonly issues: Issue[] = [];
  readonly comments: Comment[] = [];
  readonly commitComments: (Post & { commit_id: string })[] = [];
  readonly reviews: Review[] = [];
  readonly reviewComments: ReviewComment[] = [];
  readonly reactions: { subject: number; content: string }[] = [];
  readonly checkRuns: CheckRun[] = [];
  readonly statuses: { sha: string; context: string; state: string; description: string }[] = [];

  constructor(root: string, fullName: string, defaultBranch: string) {
    this.fullName = fullName;
    this.defaultBranch = defaultBranch;
    this.folder = join(root, `${this.id}.git`);
    this.git = gitIn(this.folder);
  }

  get pulls(): Issue[] {
    return this.issues.filter((issue) => issue.pull_request);
  }

  async resolve(revision: string): Promise<string | undefined> {
    return (
      lineOf(await this.git(['rev-parse', '-q', '--verify', '--end-of-options', revision], { allow: [1, 128] })) ||
      undefined
    );
  }

  /** Reads the ref's file where there is one, which is far cheaper than starting git. */
  async head(branch = this.defaultBranch): Promise<string | undefined> {
    const ref = `refs/heads/${branch}`;
    const loose = isBranchName(branch) && (await readFile(join(this.folder, ref), 'utf8').catch(() => ''));
    return loose ? loose.trim() : this.resolve(ref);
  }

  async branches(): Promise<string[]> {
    return lineOf(await this.git(['for-each-ref', '--format=%(refname:lstrip=2)', 'refs/heads']))
      .split('\n')
      .filter(Boolean);
  }

  async contains(commit: string, ancestor: string): Promise<boolean> {
    return lineOf(await this.git(['merge-base', commit, ancestor], { allow: [1] })) === ancestor;
  }

  /** The files that `to` has added or changed. Either may be a commit or a tree. */
  async changedFiles(from: string, to: string): Promise<string[]> {
    return fieldsOf(await this.git(['diff', '--name-only', '--no-renames', '--diff-filter=AM', '-z', from, to, '--']));
  }

  async canMerge(ours: string, theirs: string): Promise<boolean> {
    const args = ['merge-tree', '--write-tree', '-z', '--name-only', '--no-messages', ours, theirs];
    return fieldsOf(await this.git(args, { allow: [1] })).length === 1;
  }

  async writeBlob(content: string | Uint8Array): Promise<string> {
    return lineOf(await this.git(['hash-object', '-w', '--stdin'], { input: content }));
  }

  async writeTree(base: string | undefined, entries: TreeEntry[]): Promise<string> {
    const env = { GIT_INDEX_FILE: join(this.folder, `index-${randomUUID()}`) };
    const input = entries
      .map(({ path, mode, sha }) => `${sha ? `${mode} ${sha}` : `0 ${'0'.repeat(40)}`}\t${path}\0`)
      .join('');
    if (base) await this.git(['read-tree', base], { env });
    await this.git(['update-index', '-z', '--index-info'], { env, input });
    return lineOf(await this.git(['write-tree'], { env }).finally(() => rm(env.GIT_INDEX_FILE, { force: true })));
  }

  async writeCommit(tree: string, parents: string[], message: string): Promise<string> {
    return lineOf(
      await this.git(['commit-tree', tree, ...parents.flatMap((parent) => ['-p', parent])], { input: message }),
    );
  }
}
