import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { execa } from 'execa';
import pRetry from 'p-retry';
import lockfile from 'proper-lockfile';
import { asJavaTrustStore } from '../system/certificates.ts';
import { copyContents, removeFolder } from '../system/folders.ts';
import { CATALOGUE, CPU, javaHome, type Name } from './catalogue.ts';
import { ensureMicromamba, type MicromambaOptions, SKIP_SCRIPTS } from './micromamba.ts';
import { writeLauncher } from './programs.ts';
import { ensureTrustFiles } from './trust.ts';
import { RELEASE } from './versions.ts';

export interface CondaOptions extends MicromambaOptions {
  /** All that micromamba gets of the worker's variables. */
  env: Record<string, string>;
  /** The authorities that the worker trusts. */
  certificates(): string[];
}

/** In a fetched toolchain, the folder with links to the tool's own programs. */
export const OWN_PROGRAMS = 'programs';

const GIVE_UP_MS = 900_000;

/** Go, Ruby and Python remember the names of the compilers that built them. These lead to the system's. */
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

/** conda-forge's JDK trusts only the authorities that it came with. Java 8 keeps them under `jre`. */
async function replaceTrustStore(home: string, certificates: string[]): Promise<void> {
  const stores = ['lib', 'jre/lib'].map((folder) => join(home, folder, 'security/cacerts'));
  for (const store of stores.filter(existsSync)) {
    await rm(store);
    await writeFile(store, asJavaTrustStore(certificates));
  }
}

/** Lists and installs conda-forge's packages. It reads no settings of the worker's, so no other channel comes in. */
export class CondaForge {
  readonly #options: CondaOptions;
  /** micromamba's own folder, with its copy of the channel's index. */
  readonly #root: string;

  constructor(options: CondaOptions) {
    this.#options = options;
    this.#root = join(options.folder, 'index');
  }

  async versionsOf(name: Name, signal: AbortSignal): Promise<string[]> {
    const [main] = CATALOGUE[name].packages;
    const answer = await this.#withIndex(() => this.#run(['search', '--json', main], this.#root, signal), signal);
    const { pkgs = [] } = (JSON.parse(answer) as { result: { pkgs?: { name: string; version: string }[] } }).result;
    const versions = pkgs.filter((found) => found.name === main).map(({ version }) => version);
    return [...new Set(versions)].filter((version) => RELEASE.test(version));
  }

  /** Installs into `draft` what will work once that is moved to `folder`. */
  async install(
    { name, version }: { name: Name; version: string },
    { draft, folder }: { draft: string; folder: string },
    signal: AbortSignal,
  ): Promise<void> {
    const { packages, companions = [], skipsDependencies } = CATALOGUE[name];
    const downloads = join(draft, 'downloads');
    const prefix = join(draft, 'env');
    // With a copy of the index, a long download keeps no other waiting.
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
    // This file would have gems installed beside Ruby, where a sandbox cannot write.
    if (name === 'ruby') await rm(join(prefix, 'etc/gemrc'), { force: true });
    if (name === 'java') await replaceTrustStore(javaHome(prefix), this.#options.certificates());
  }

  /** micromamba rewrites its index in place, which breaks another that is reading it. */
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
      // The channel is no argument, since any user of the host can read those.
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
