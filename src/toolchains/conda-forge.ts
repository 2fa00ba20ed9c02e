import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rm, stat, symlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { execa } from 'execa';
import pRetry from 'p-retry';
import lockfile from 'proper-lockfile';
import type { Tool } from '../domain/ecosystems/tool.ts';
import { asJavaTrustStore } from '../system/certificates.ts';
import { copyContents, removeFolder, replaceFile } from '../system/folders.ts';
import { ensureMicromamba, type MicromambaOptions, SKIP_SCRIPTS } from './micromamba.ts';
import { writeLauncher } from './programs.ts';
import { ensureTrustFiles } from './trust.ts';
import { RELEASE } from './versions.ts';

export interface CondaOptions extends MicromambaOptions {
  /** The only variables of the worker's that micromamba gets. */
  env: Record<string, string>;
  /** The CA certificates that the worker trusts. */
  certificates(): string[];
}

/** In a fetched toolchain, the folder with links to the tool's own programs. */
export const OWN_PROGRAMS = 'programs';

const LIST_KEPT_MS = 86_400_000;
const GIVE_UP_MS = 900_000;
const CPU = process.arch === 'arm64' ? 'aarch64' : 'x86_64';

const packagesOf = ({ name, packages = [name] }: Tool): string[] => packages.map((each) => each.replace('{cpu}', CPU));

/** Go, Ruby and Python call the conda compilers that built them. Launchers of those names run the system's. */
const COMPILERS = ['cc', 'gcc', 'c++', 'g++', 'cpp', 'ar', 'as', 'ld', 'nm', 'ranlib', 'strip', 'objcopy'];

async function linkOwnPrograms(prefix: string, packages: string[]): Promise<void> {
  const records = join(prefix, 'conda-meta');
  const folder = join(prefix, OWN_PROGRAMS);
  await mkdir(folder);
  const programs = new Set<string>();
  for (const file of (await readdir(records)).filter((name) => name.endsWith('.json'))) {
    const { name, files } = JSON.parse(await readFile(join(records, file), 'utf8')) as {
      name: string;
      files: string[];
    };
    if (packages.includes(name)) for (const path of files) if (dirname(path) === 'bin') programs.add(path);
  }
  for (const path of programs) await symlink(join('..', path), join(folder, basename(path)));
  for (const compiler of COMPILERS) await writeLauncher(folder, `${CPU}-conda-linux-gnu-${compiler}`, compiler);
  // The records hold the mirror's address, perhaps with its password, and sandboxes are about to see this folder.
  await removeFolder(records);
}

/** conda-forge's JDK trusts only the CA certificates that it came with. */
async function replaceTrustStores(
  prefix: string,
  { trustStores = [] }: Tool,
  certificates: () => string[],
): Promise<void> {
  for (const store of trustStores.map((path) => join(prefix, path)).filter(existsSync)) {
    await rm(store);
    await writeFile(store, asJavaTrustStore(certificates()));
  }
}

/** Lists and installs conda-forge's packages. It ignores the worker's conda settings, so no other channel is used. */
export class CondaForge {
  readonly #options: CondaOptions;
  /** micromamba's own folder, with its copy of the channel's index. */
  readonly #root: string;

  constructor(options: CondaOptions) {
    this.#options = options;
    this.#root = join(options.folder, 'index');
  }

  /** The list is kept for a day, since every range needs it and a search takes seconds. */
  async versionsOf(tool: Tool, signal: AbortSignal): Promise<string[]> {
    const file = join(this.#options.folder, `${tool.name}.versions`);
    const savedAt = (await stat(file).catch(() => undefined))?.mtimeMs ?? 0;
    if (Date.now() - savedAt < LIST_KEPT_MS) return (await readFile(file, 'utf8')).split('\n').filter(Boolean);
    const versions = await this.#search(tool, signal);
    // Another process may be saving the same list.
    await replaceFile(file, versions.join('\n')).catch(() => {});
    return versions;
  }

  async #search(tool: Tool, signal: AbortSignal): Promise<string[]> {
    const [main = tool.name] = packagesOf(tool);
    const answer = await this.#withIndex(() => this.#run(['search', '--json', main], this.#root, signal), signal);
    const { pkgs = [] } = (JSON.parse(answer) as { result: { pkgs?: { name: string; version: string }[] } }).result;
    const versions = pkgs.filter((found) => found.name === main).map(({ version }) => version);
    return [...new Set(versions)].filter((version) => RELEASE.test(version));
  }

  /** Installs a toolchain into `draft`, set up to run once it has been moved to `folder`. */
  async install(
    { tool, version }: { tool: Tool; version: string },
    { draft, folder }: { draft: string; folder: string },
    signal: AbortSignal,
  ): Promise<void> {
    const { companions = [], unwantedFiles = [], skipsDependencies } = tool;
    const packages = packagesOf(tool);
    const downloads = join(draft, 'downloads');
    const prefix = join(draft, 'env');
    // Each install works on its own copy of the index, so a long download does not block the others.
    await this.#withIndex(() => copyContents(this.#root, downloads, signal), signal);
    const args = [
      ...['create', '--yes', '--quiet', SKIP_SCRIPTS, ...(skipsDependencies ? ['--no-deps'] : [])],
      // Packages have their own path written into them, and the draft is about to be moved.
      ...['--prefix', prefix, '--relocate-prefix', join(folder, 'env')],
      // To compile Python's files, micromamba would run the new Python on the host.
      ...['--no-pyc', ...packages.map((each) => `${each}==${version}`), ...companions],
    ];
    await this.#run(args, downloads, signal);
    await removeFolder(downloads);
    await linkOwnPrograms(prefix, [...packages, ...companions]);
    for (const file of unwantedFiles) await rm(join(prefix, file), { force: true });
    await replaceTrustStores(prefix, tool, this.#options.certificates);
  }

  /** micromamba rewrites its index in place, which would break another micromamba that is reading it. */
  async #withIndex<Result>(work: () => Promise<Result>, signal: AbortSignal): Promise<Result> {
    await mkdir(this.#root, { recursive: true });
    // If the lock is lost, the worst outcome is a failed download.
    const release = await pRetry(() => lockfile.lock(this.#root, { stale: 30_000, onCompromised: () => {} }), {
      retries: Number.POSITIVE_INFINITY,
      minTimeout: 100,
      factor: 1,
      maxRetryTime: GIVE_UP_MS,
      signal,
      shouldRetry: ({ error }) => (error as NodeJS.ErrnoException).code === 'ELOCKED',
    });
    try {
      return await work();
    } finally {
      await release().catch(() => {});
    }
  }

  async #run(args: string[], downloads: string, signal: AbortSignal): Promise<string> {
    const { channel, env } = this.#options;
    const micromamba = await ensureMicromamba(this.#options, signal);
    const { pem } = await ensureTrustFiles(this.#options.folder, this.#options.certificates());
    const { failed, timedOut, stdout, stderr } = await execa(micromamba, [...args, '--no-rc', '--ssl-verify', pem], {
      cwd: downloads,
      // The channel may hold a password, so it goes in a variable: any user of the host can read a process's arguments.
      env: {
        ...env,
        HOME: downloads,
        MAMBA_ROOT_PREFIX: downloads,
        CONDA_PKGS_DIRS: downloads,
        CONDA_CHANNELS: channel,
      },
      extendEnv: false,
      stdin: 'ignore',
      reject: false,
      timeout: GIVE_UP_MS,
      cancelSignal: signal,
    });
    if (timedOut) throw new Error(`micromamba took over ${GIVE_UP_MS / 60_000} minutes`);
    if (failed) throw new Error(stderr || stdout || 'micromamba did not start');
    return stdout;
  }
}
