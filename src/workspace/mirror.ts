import { existsSync } from 'node:fs';
import { copyFile, readdir, rm, stat, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, PullhandError } from '../domain/common/errors.ts';
import type { Remote } from '../domain/git/checkpoints.ts';
import { ensureFolder, exclusively } from '../system/folders.ts';
import { gitIn, lineOf, networkEnv } from './git.ts';
import { throwAway } from './trash.ts';

/** Matches a refusal by GitHub or a proxy, or an untrusted certificate. These get fewer retries than an outage. */
const NO_OUTAGE =
  /returned error: 403|repository .*not found|(?:response|code) 40[37]\b|certificate (?:problem|verification failed)/i;

/** Git holds a lock for milliseconds, so one that is this old was left by a git that was killed. */
const STALE_LOCK_MS = 3000;

async function removeStaleLocks(gitFolder: string): Promise<void> {
  const names = (await readdir(gitFolder, { recursive: true })).filter((name) => name.endsWith('.lock'));
  if (!names.length) return;
  const before = Date.now();
  await sleep(STALE_LOCK_MS);
  for (const lock of names.map((name) => join(gitFolder, name))) {
    const found = await stat(lock).catch(() => undefined);
    if (found && found.ctimeMs <= before) await rm(lock, { force: true });
  }
}

/** A repository that borrows a shallow clone's objects must also know where their history ends. */
export async function copyShallowRoots(objects: string, gitFolder: string): Promise<void> {
  const roots = join(objects, '../shallow');
  if (existsSync(roots)) await copyFile(roots, join(gitFolder, 'shallow'));
}

/** A worker's one bare copy of a repository. It holds no address and no credential. */
export class Mirror {
  readonly #folder: string;
  readonly #remote: Remote;

  constructor(root: string, remote: Remote) {
    this.#folder = join(root, `${remote.repoId}.git`);
    this.#remote = remote;
  }

  get objects(): string {
    return join(this.#folder, 'objects');
  }

  #isDamaged(): boolean {
    return (
      existsSync(this.#folder) && !['HEAD', 'refs', 'objects'].every((part) => existsSync(join(this.#folder, part)))
    );
  }

  async #discardIfDamaged(): Promise<void> {
    // The lock is held for a whole fetch, so only a damaged mirror waits for it.
    if (!this.#isDamaged()) return;
    await exclusively(this.#folder, async () => {
      if (this.#isDamaged()) await throwAway(dirname(dirname(this.#folder)), this.#folder);
    });
  }

  async ensureCommit(commit: string, signal?: AbortSignal): Promise<void> {
    await this.#discardIfDamaged();
    // Git writes the ref last, so its existence proves that the commit's whole history is here.
    const ref = `refs/fetched/${commit}`;
    const git = gitIn(this.#folder);
    // Look for the ref's file first. Git itself is needed only once it has packed its refs.
    const isThere = async (): Promise<boolean> =>
      existsSync(join(this.#folder, ref)) ||
      lineOf(await git(['rev-parse', '-q', '--verify', ref], { allow: [1] })) !== '';
    await ensureFolder(
      this.#folder,
      async (draft) => void (await gitIn(draft)(['init', '-q', '--bare', '--template='])),
    );
    // The folder's modification time records when the mirror was last used.
    await utimes(this.#folder, new Date(), new Date());
    if (await isThere()) return;

    await exclusively(this.#folder, async () => {
      if (!(await isThere())) await this.#fetch([`+${commit}:${ref}`], signal);
    });
  }

  /**
   * Brings the tags up to date, and returns a line of `SHA REF` for each: of all, or of those that are behind the commit
   * `behind`. Call `ensureCommit` first.
   */
  async fetchTags(behind: string | undefined, signal?: AbortSignal): Promise<string> {
    return exclusively(this.#folder, async () => {
      await this.#fetch(['+refs/tags/*:refs/tags/*'], signal);
      const filter = behind ? [`--merged=${behind}`] : [];
      const format = '--format=%(objectname) %(refname)';
      return (await gitIn(this.#folder)(['for-each-ref', format, ...filter, 'refs/tags'])).toString();
    });
  }

  /** Returns the nearest tag behind a commit that is named like a release. Call `fetchTags` first. */
  async lastRelease(commit: string): Promise<{ name: string; commit: string } | undefined> {
    const git = gitIn(this.#folder);
    const filter = [
      '--match=*[0-9].[0-9]*',
      ...['rc', 'alpha', 'beta', 'dev', 'pre', 'canary'].map((word) => `--exclude=*[0-9.-]${word}*`),
    ];
    const name = lineOf(await git(['describe', '--tags', '--abbrev=0', ...filter, commit], { allow: [128] }));
    return name ? { name, commit: lineOf(await git(['rev-parse', `refs/tags/${name}^{commit}`])) } : undefined;
  }

  async #fetch(refspecs: string[], signal: AbortSignal | undefined): Promise<void> {
    const { url, token } = this.#remote;
    const flags = ['-q', '--no-tags', '--prune', '--no-write-fetch-head', '--update-shallow'];
    const fetchWith = async (env: Record<string, string>): Promise<unknown> => {
      const attempt = (): Promise<unknown> =>
        gitIn(this.#folder)(['fetch', ...flags, '--', url, ...refspecs], { env, signal });
      try {
        return await attempt();
      } catch (error) {
        if (!/\.lock\b/.test(messageOf(error))) throw error;
        await removeStaleLocks(this.#folder);
        return attempt();
      }
    };
    if (!token) return void (await fetchWith({ GIT_ALLOW_PROTOCOL: 'file' }));

    const fetch = async (fresh: boolean): Promise<unknown> => {
      const credentials = Buffer.from(`x-access-token:${await token({ fresh })}`).toString('base64');
      const env = {
        ...networkEnv(),
        GIT_HTTP_LOW_SPEED_LIMIT: '1000',
        GIT_HTTP_LOW_SPEED_TIME: '120',
        // The token goes in variables, since other users of the machine can read a command's arguments.
        GIT_CONFIG_COUNT: '1',
        GIT_CONFIG_KEY_0: 'http.extraHeader',
        GIT_CONFIG_VALUE_0: `Authorization: Basic ${credentials}`,
      };
      return fetchWith(env);
    };
    try {
      // Git does not say plainly that a token has expired, so any failure is retried once with a new token.
      await fetch(false).catch(() => fetch(true));
    } catch (error) {
      if (error instanceof PullhandError || signal?.aborted) throw error;
      // Not an outage: a force push may have removed the commit. Retry briefly, in case a new commit is only lagging.
      if (/not our ref|unadvertised object/.test(messageOf(error)))
        throw new PullhandError('GitHubRefused', 'GitHub does not have a commit that the run needs.', {
          output: messageOf(error),
          retryable: true,
        });
      if (NO_OUTAGE.test(messageOf(error)))
        throw new PullhandError('GitHubRefused', 'Git could not fetch the repository.', {
          output: messageOf(error),
          next: 'Ask the operator to remove the cause that git names, then say CONTINUE.',
          retryable: true,
        });
      throw new PullhandError('GitHubUnavailable', 'The repository could not be fetched.', {
        output: messageOf(error),
        retryable: true,
      });
    }
  }
}
