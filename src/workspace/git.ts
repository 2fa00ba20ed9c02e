import { StartupError } from '../domain/common/errors.ts';
import { type Finished, type Program, runToEnd } from '../system/launch.ts';

export interface GitOptions {
  input?: string | Uint8Array;
  env?: Record<string, string>;
  /** Exit codes that are answers rather than failures. */
  allow?: number[];
  signal?: AbortSignal;
}

/** Runs git in one repository. */
export type Git = (args: string[], options?: GitOptions) => Promise<Buffer>;

export class GitError extends Error {
  readonly #finished: Finished;

  constructor(command: string | undefined, finished: Finished) {
    super(`git ${command} failed (${finished.exitCode}): ${finished.stderr}`);
    this.#finished = finished;
  }

  /** A getter, so that git's output, which may be a whole pack, stays out of the log. */
  get finished(): Finished {
    return this.#finished;
  }
}

/** The time limit for a git command that has no abort signal. */
const TIMEOUT_MS = 30 * 60_000;
const NETWORK_SETTINGS = /^(GIT_SSL_\w+|SSL_CERT_\w+|CURL_CA_BUNDLE|(https?|no)_proxy)$/i;

/** Nothing of the host's own git settings applies: no hooks, filters, credential helpers or rewritten addresses. */
const CLEAN_ENV = {
  PATH: process.env.PATH,
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_ATTR_NOSYSTEM: '1',
  GIT_TERMINAL_PROMPT: '0',
  GIT_LITERAL_PATHSPECS: '1',
  GIT_AUTHOR_NAME: 'Pullhand',
  GIT_AUTHOR_EMAIL: 'pullhand@localhost',
  GIT_COMMITTER_NAME: 'Pullhand',
  GIT_COMMITTER_EMAIL: 'pullhand@localhost',
  LC_ALL: 'C',
};

/** Returns the variables for a git command that uses the network. They are read each time, since start-up sets some. */
export function networkEnv(): Record<string, string> {
  const inherited = Object.entries(process.env).filter(([name]) => NETWORK_SETTINGS.test(name));
  return { ...Object.fromEntries(inherited), GIT_ALLOW_PROTOCOL: 'http:https' };
}

export function gitIn(gitDir: string, files?: { workTree: string; index: string }): Git {
  const place = { GIT_DIR: gitDir, ...(files && { GIT_WORK_TREE: files.workTree, GIT_INDEX_FILE: files.index }) };
  return async (args, { input, env, allow = [], signal } = {}) => {
    const program: Program = {
      argv: ['git', ...args],
      cwd: files?.workTree ?? '/',
      env: { ...CLEAN_ENV, ...place, ...env },
      input,
    };
    const finished = await runToEnd(program, signal ?? AbortSignal.timeout(TIMEOUT_MS));
    if (finished.exitCode !== 0 && !allow.includes(finished.exitCode ?? -1)) throw new GitError(args[0], finished);
    return finished.stdout;
  };
}

export const lineOf = (output: Buffer): string => output.toString().trim();

/** Splits `-z` output. As Latin-1, each byte of a name survives, whatever its encoding. */
export function fieldsOf(output: Buffer, encoding: 'utf8' | 'latin1' = 'utf8'): string[] {
  return output.toString(encoding).split('\0').slice(0, -1);
}

export const joinFields = (fields: string[]): Buffer =>
  Buffer.from(fields.map((field) => `${field}\0`).join(''), 'latin1');

export interface RawChange {
  oldMode: string;
  mode: string;
  sha: string;
  status: string;
  path: string;
}

/** Reads what `diff-tree` and `diff-files` print with `-z`. */
export function rawChangesOf(output: Buffer, encoding: 'utf8' | 'latin1' = 'utf8'): RawChange[] {
  const fields = fieldsOf(output, encoding);
  return Array.from({ length: fields.length / 2 }, (_, index) => {
    const [oldMode = '', mode = '', , sha = '', status = ''] = (fields[index * 2] ?? '').slice(1).split(' ');
    return { oldMode, mode, sha, status, path: fields[index * 2 + 1] ?? '' };
  });
}

/** Requires git 2.38, which added `merge-tree --write-tree`. */
export async function requireGit(): Promise<void> {
  const stdout = await gitIn('/')(['--version']).then(lineOf, () => '');
  const [major = 0, minor = 0] = stdout.match(/\d+/g)?.map(Number) ?? [];
  if (major * 1000 + minor < 2038)
    throw new StartupError(`Pullhand needs git 2.38 or later, and found ${stdout || 'none'}. Install a newer one.`);
}
