import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf, PullhandError } from '../domain/common/errors.ts';
import type { CommandRecord } from '../domain/execution/sandbox.ts';
import { type Remote, SUBMODULE_MODE } from '../domain/git/checkpoints.ts';
import { oneLine } from '../domain/text/clip.ts';
import { fieldsOf, type Git, gitIn } from './git.ts';
import { Mirror } from './mirror.ts';

export interface SubmoduleOptions {
  /** The host's folder with the checked-out files and their `.git`. The repository's code must not have run there. */
  files: string;
  commit: string;
  /** The bare repository on the host that holds `commit`. */
  store: { folder: string };
  /** The repository's own address, from which relative ones start. */
  url: string;
  mirrorsRoot: string;
  /** Gives access to a submodule that the host may fetch with the App's token. */
  privateRemote?(url: string): Promise<Remote | undefined>;
  /** Runs a script in the sandbox, with the network of `setup`. */
  run(script: string): Promise<CommandRecord>;
  signal: AbortSignal;
}

const MAX_DEPTH = 5;
const MAX_LOOKUPS = 100;
const UPDATE = 'submodule update --init --recursive';
/** The folder in which the host leaves fetched submodules for the sandbox to clone. */
const HANDOVER = '.git/fetched-submodules';

interface Submodule {
  name: string;
  path: string;
  url: string;
  commit: string;
}

/** A commit that may have submodules. */
interface Parent {
  git: Git;
  commit: string;
  url: string;
  /** The path from the workspace's root. */
  path: string;
  depth: number;
}

interface Fetched {
  submodule: Submodule;
  parentPath: string;
  /** The host's bare repository that holds it. */
  mirror: string;
}

const quoted = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

/** `.gitmodules` is read as data, with no includes. If it is broken, git says so in the sandbox. */
async function submodulesOf({ git, commit, url }: Parent): Promise<Submodule[]> {
  const listing = ['config', '-z', '--no-includes', `--blob=${commit}:.gitmodules`, '--list'];
  const rows = fieldsOf(await git(listing, { allow: [1, 128] }));
  const settings = new Map(rows.map((row) => [row.split('\n', 1)[0] ?? '', row.slice(row.indexOf('\n') + 1)]));
  if (!settings.size) return [];
  const links = fieldsOf(await git(['ls-tree', '-r', '-d', '-z', commit])).filter((row) =>
    row.startsWith(SUBMODULE_MODE),
  );
  const commits = new Map(links.map((row) => [row.slice(row.indexOf('\t') + 1), row.split(/\s/)[2]]));

  return [...settings].flatMap(([key, path]) => {
    const name = key.match(/^submodule\.(.+)\.path$/)?.[1];
    const written = settings.get(`submodule.${name}.url`);
    const pinned = commits.get(path);
    if (!name || !written || !pinned || settings.get(`submodule.${name}.update`) === 'none') return [];
    const absolute = /^\.\.?\//.test(written) ? new URL(written, url.replace(/\/*$/, '/')).href : written;
    return [{ name, path, commit: pinned, url: absolute }];
  });
}

/**
 * Fetches the submodules that `privateRemote` gives access to, parents first. Those inside any other submodule are
 * not looked at, so a stranger's repository cannot choose what the App's token fetches.
 */
async function fetchPrivate(options: SubmoduleOptions): Promise<{ fetched: Fetched[]; problems: string[] }> {
  const { commit, url, store, mirrorsRoot, privateRemote, signal } = options;
  const fetched: Fetched[] = [];
  const problems: string[] = [];
  if (!privateRemote) return { fetched, problems };
  const parents: Parent[] = [{ git: gitIn(store.folder), commit, url, path: '.', depth: 0 }];
  let lookups = 0;

  for (const parent of parents) {
    for (const submodule of await submodulesOf(parent)) {
      const path = join(parent.path, submodule.path);
      lookups += 1;
      if (lookups > MAX_LOOKUPS || parent.depth === MAX_DEPTH) {
        problems.push(
          `From ${oneLine(path, 200)} on, submodules were fetched without credentials: the limits are ${MAX_LOOKUPS} submodules and ${MAX_DEPTH} levels.`,
        );
        return { fetched, problems };
      }
      const remote = await privateRemote(submodule.url);
      if (!remote) continue;
      const mirror = new Mirror(mirrorsRoot, remote);
      try {
        await mirror.ensureCommit(submodule.commit, signal);
      } catch (error) {
        signal.throwIfAborted();
        const cause = (error instanceof PullhandError && error.output) || messageOf(error);
        problems.push(
          `The submodule ${oneLine(path, 200)} could not be fetched (${oneLine(cause, 300)}). Check that ${remote.url} has the commit ${submodule.commit}.`,
        );
        continue;
      }
      const folder = dirname(mirror.objects);
      fetched.push({ submodule, parentPath: parent.path, mirror: folder });
      parents.push({ git: gitIn(folder), commit: submodule.commit, url: remote.url, path, depth: parent.depth + 1 });
    }
  }
  return { fetched, problems };
}

/** The mirror may hold other runs' commits, so the sandbox gets a bare copy of this commit's history alone. */
async function handOver({ submodule, mirror }: Fetched, folder: string, signal: AbortSignal): Promise<void> {
  await mkdir(folder, { recursive: true });
  const git = gitIn(folder);
  await git(['init', '-q', '--bare', '--template=', '--initial-branch=pinned']);
  const flags = ['-q', '--no-tags', '--no-write-fetch-head', '--update-shallow', '--no-auto-maintenance'];
  await git(['fetch', ...flags, '--', mirror, `${submodule.commit}:refs/heads/pinned`], { signal });
}

/**
 * Returns a script that clones a fetched submodule. It runs in the sandbox, so the host never follows a repository's
 * paths. `sync` restores the real URL.
 */
function cloneScript({ submodule: { name, path }, parentPath }: Fetched, source: string): string {
  const git = `git --literal-pathspecs -C ${quoted(parentPath)}`;
  return `${git} config ${quoted(`submodule.${name}.url`)} "$PWD/${source}" &&
${git} -c protocol.file.allow=always submodule -q update --init --checkout -- ${quoted(path)} &&
${git} submodule -q sync -- ${quoted(path)}`;
}

/**
 * Returns a script that fetches the remaining submodules. SSH URLs are rewritten to HTTPS, since the sandbox has no
 * key.
 */
function updateScript(url: string): string {
  // A local checkout's remote may be a folder, or an SSH address.
  const origins = new Set(['https://github.com', ...(/^https?:/.test(url) ? [new URL(url).origin] : [])]);
  const rewrites = [...origins].flatMap((origin) => {
    const { hostname } = new URL(origin);
    return [`git@${hostname}:`, `ssh://git@${hostname}/`].map(
      (ssh) => `-c ${quoted(`url.${origin}/.insteadOf=${ssh}`)}`,
    );
  });
  return `git ${rewrites.join(' ')} ${UPDATE}`;
}

/** Checks out private and public submodules. No credential enters the sandbox. Returns undefined if there are none. */
export async function checkOutSubmodules(options: SubmoduleOptions): Promise<CommandRecord | undefined> {
  const { files, url, run, signal } = options;
  if (!existsSync(join(files, '.gitmodules'))) return undefined;
  const { fetched, problems } = await fetchPrivate(options);
  const clones: string[] = [];
  for (const [index, each] of fetched.entries()) {
    const source = `${HANDOVER}/${index}.git`;
    await handOver(each, join(files, source), signal);
    clones.push(cloneScript(each, source));
  }
  const cleanUp = clones.length ? [`rm -rf ${HANDOVER}`] : [];
  const { exitCode, output } = await run([...clones, ...cleanUp, updateScript(url)].join('\n'));
  const advice = options.privateRemote
    ? 'A private submodule must be on this GitHub, in the same installation of the App.'
    : "If a submodule is private, the operator must name this repository in PULLHAND_PRIVATE_SUBMODULES. A run on a stranger's fork never gets it.";
  const explanation = exitCode ? [...problems, advice] : [];
  return { command: `git ${UPDATE}`, exitCode, output: [output, ...explanation].filter(Boolean).join('\n') };
}
