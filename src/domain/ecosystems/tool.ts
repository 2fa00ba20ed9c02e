import type { Repository } from '../recipe/detection/repository.ts';

/** A toolchain or a server: how a repository asks for a version, and how a worker provides it. */
export interface Tool {
  /** Its key under `tools` in a recipe. */
  name: string;
  /** Its other names in settings, version files and container images. */
  aliases?: string[];
  /** Files that name a version of this tool alone. */
  versionFiles?: string[];
  /** Reads a version file that has more in it than a version. */
  readVersionFile?(repository: Repository, path: string): Promise<string | undefined>;
  /** Rewrites the tool's own notation for versions into the one that `readRange` reads. */
  normalizeVersion?(text: string): string;
  /** The GitHub Action that installs it. The version is in `input`, by default `NAME-version`, or in the action's ref. */
  setupAction?: { name: RegExp; input?: string; versionRef?: RegExp };
  /** The Debian packages that it stands for. */
  systemPackages?: RegExp;
  /** Dependencies that cannot be compiled without it. */
  clients?: RegExp;
  /** Tools that it cannot run without. */
  requires?: string[];

  /** The program to look for on a worker. Defaults to `name`. */
  program?: string;
  /** Shell patterns, as a sandbox sees them, for installations that are not on the `PATH`. */
  elsewhere?: string[];
  /**
   * Bash that prints the real path of the program `$1`, then its version, and fails for an incomplete installation.
   * By default it follows links and calls the program with `--version`.
   */
  describe?: string;
  /** A version manager whose launchers find the real program through this variable, or this folder under `HOME`. */
  versionManager?: { variable: string; folder: string };
  /** Installations at these paths are chosen through `env`, and are not put on the `PATH`. */
  chosenByEnv?: RegExp;
  /** Commands to put beside a program from a folder such as `/usr/bin`, by name. */
  launchers?: Record<string, string>;
  /** Other names to link such a program under. */
  links?: string[];
  /** Its package manager may have installed other tools beside it, so it goes last on the `PATH`. */
  mayHideOtherTools?: true;
  env?(installation: Installation): Record<string, string>;

  /** The conda-forge packages to install in the chosen version. Defaults to `name`. `{cpu}` is the architecture. */
  packages?: string[];
  /** Packages to install with them, in any version. */
  companions?: string[];
  /** Set if its dependencies include a JDK or a C compiler, which would hide the recipe's or the worker's. */
  skipsDependencies?: true;
  /** The version to prefer when a range allows several. The newest is often too new for a project. */
  usual?: string;
  /** Files to delete after a download. */
  unwantedFiles?: string[];
  /** Java trust stores to fill with the worker's CA certificates after a download. */
  trustStores?: string[];
}

export interface Installation {
  /** The parent of the program's folder. */
  home: string;
  version: string;
  /** False if this version is a substitute for the one that was asked for. */
  isWanted: boolean;
  isFetched: boolean;
  /** Both take a path relative to `home`. */
  has(path: string): boolean;
  read(path: string): string;
}
