import type { Command, Meaning, Operation, Purpose } from '../recipe/detection/operation.ts';
import type { Repository } from '../recipe/detection/repository.ts';
import type { Table } from '../recipe/detection/values.ts';
import type { ServiceKind, Tools } from '../recipe/recipe.ts';
import type { OutputReader } from '../reports/report.ts';
import type { Tool } from './tool.ts';

/** What Pullhand knows about a language or a build tool. File patterns match whole names at the end of a path. */
export interface Ecosystem {
  name: string;
  tools?: Tool[];
  registry?: Registry;
  sandbox?: SandboxSettings;
  /** Finds the mirrors that the worker's own package managers are set to use. */
  readMirrors?(worker: WorkerSettings): Mirrors;

  /** Readers of the test results in a check's output. */
  testRunners?: OutputReader[];
  reportFiles?: ReportFiles;
  /** Returns a sentence if the check's output shows that tests are missing because the build failed or stopped. */
  buildProblem?(lines: string[], script: string): string | undefined;

  /** `//` includes block comments, and `"""` means `#` and docstrings. `files` defaults to the source files. */
  comments?: { style: '//' | '#' | '"""'; files?: RegExp };
  /** The extensions of its source files. */
  extensions?: RegExp;
  /** Source files are used through their package, so no other file has to name them. */
  isUsedByPackage?: true;
  /** Manifests and lock files: when one changes, `setup` would install something else. */
  dependencyFiles?: RegExp;
  /** Further files that can change the recipe, beside `manifests` and the tools' version files. */
  recipeFiles?: RegExp;
  /** The settings of its test runners, linters and type checkers. */
  checkSettings?: RegExp;

  /** A folder with one of these files is a project. Without this list, `detect` is asked about every folder. */
  manifests?: string[];
  /** `manifest` is the path of the first of `manifests` in the folder. Returns undefined if there is no project. */
  detect?(place: Place, manifest?: string): Promise<Rules | undefined>;
  /** Classifies a command, and rewrites it for the sandbox. Returns undefined for another ecosystem's command. */
  explain?(command: Command, place: Place): Promise<Meaning[] | undefined> | Meaning[] | undefined;
  /** Programs that need no `explain`, by purpose and separated by spaces. */
  programs?: Partial<Record<Purpose, string>>;
  /** Programs that run the file named in their first argument. */
  interpreters?: string[];
  /** Returns the command that a GitHub Action runs, for actions that only wrap one. */
  commandOfAction?(action: ActionUse, repository: Repository): Promise<string | undefined> | string | undefined;
  /** What each of its commands in CI needs, even outside a project. */
  prerequisites?: { tools: Tools; bootstrap: string[] };
  /** Returns what it takes to set a project up as it was on that day. `prelude` is bash that runs before `setup`. */
  asOf?(date: Date): { tools: Tools; env?: Record<string, string>; prelude?: string };
  /** Its installs only add packages, once these commands have fixed the versions that the tests use. */
  beforeLinters?: string[];
  /** Matches the `NAME=value` of variables that a recipe must not take from the repository's files. */
  ignoredVariables?: RegExp;
  /** Matches the `NAME=value` of variables that only linters get. */
  lintVariables?: RegExp;
  /** Dependencies which show that a project uses a server. */
  serviceClients?: Partial<Record<ServiceKind, RegExp>>;
  /** Its tests can be inside source files, so a project without test files may still have tests. */
  hasInlineTests?: true;
  /** It is only a fallback in a folder where one of these ecosystems has tests. */
  yieldsTo?: string[];
  /** When CI tests a folder with it, the folder's other projects count as tested too. */
  coversFolder?: true;
  /** It only runs other ecosystems' commands and installs nothing, so it yields to all of them. */
  isTaskRunner?: true;
  /** A task runner beside it is not tried as a fallback. */
  excludesTaskRunners?: true;
}

export interface Registry {
  /** The public registry, under each of its names. */
  hosts: string[];
  /** Further hosts that an install needs: for the files, their checksums, or the package manager itself. */
  downloads?: string[];
  /** The worker's variables that point the package managers at a mirror. */
  mirrorVariables?: string[];
  /** The public address for each kind of path that a lock file may have at a mirror, with `$1` for the first group. */
  publicAddresses?: { path: RegExp; address: string }[];
  /** Variables that make the package managers work from their caches. */
  offline: Record<string, string>;
  /** A script to run after a `setup` that matches, so that `setup` can run again offline. It must never fail. */
  offlinePreparation?: { setup: RegExp; script: string };
  /** The cache folders, relative to `HOME`. */
  caches: string[];
}

export interface SandboxSettings {
  /** Variables for every command. */
  env?: Record<string, string>;
  /** Adds to the variables of a command that reaches the network through the sandbox's proxy. */
  proxyEnv?(env: Record<string, string>): Record<string, string>;
  /** The folders that its package managers install programs into, relative to `HOME`. */
  path?: string[];
  /** Such folders that come first for the linters alone. */
  lintPath?: string[];
  /** Files to create in the sandbox, by absolute path. */
  files?: Record<string, string>;
  /** The worker's programs whose installations every sandbox sees. */
  hostPrograms?: string[];
  /** What those programs need from the worker's `/etc`: folders to mount, and small files to copy. */
  etc?: { mounted: string[]; copied?: string[] };
}

export interface WorkerSettings {
  env: Record<string, string | undefined>;
  home: string;
  /** The folder in which the worker's own Node is installed. */
  nodeHome: string;
  /** Parses each file, and skips those that are missing or broken. */
  read(format: 'INI' | 'TOML' | 'YAML' | 'XML', ...paths: (string | undefined)[]): Table[];
}

export interface Mirrors {
  /** Defaults for `mirrorVariables` and the CA variables. Any other name is ignored. */
  variables?: Table;
  /** Files to create in the sandbox, for mirrors that no variable can set. They must contain no credentials. */
  files?: Record<string, string>;
}

/** The JUnit XML that a runner writes without being asked. */
export interface ReportFiles {
  runner: string;
  /** The group `module` prefixes the tests' names, and the group `file` selects them. */
  path: RegExp;
  /** Returns the older reports that still count, because the runner skipped their tests as unchanged. */
  upToDate?(paths: string[], lines: string[]): string[];
}

/** How to set up and test one folder. Commands run in that folder. */
export interface Rules {
  /** The files that were read. Defaults to the folder's manifests. */
  sources?: string[];
  /** Each tool with the range that the manifest allows. */
  tools: Tools;
  /** Versions to use if no other file names one. */
  preferredTools?: Tools;
  env?: Record<string, string>;
  /** Installs the package manager. It runs at the root, and also before CI's install commands. */
  bootstrap?: string[];
  install: string[];
  /** Downloads and compiles what the tests need. It is allowed to fail. */
  warmUp?: string;
  /** Runs before the check, to build again what the install built. */
  rebuild?: string[];
  /** Empty if there are no tests. */
  check: string[];
  /** The tests alone, in case a linter in `check` fails on the base before they run. */
  narrowerCheck?: string[];
  setupBuilds?: boolean;
  /** The install or the warm-up leaves a build, which `rebuild` or `check` brings up to date. */
  checkRebuilds?: boolean;
  /** Its commands also cover this ecosystem's projects in subfolders. */
  isWorkspace?: boolean;
  /** Its tests drive a browser, so those of any other project are tried first. */
  needsBrowser?: boolean;
  /** The folders of a workspace's members that have tests, from the repository's root. */
  members?: string[];
  /** The names of its direct dependencies. */
  dependencies?: string[];
}

export interface Project extends Rules {
  ecosystem: Ecosystem;
  folder: string;
  sources: string[];
}

/** A workflow step that uses an action. */
export interface ActionUse {
  uses: string;
  inputs: Record<string, string>;
}

export interface Place {
  repository: Repository;
  folder: string;
  /** Classifies each command of a script, which runs in this folder unless another is given. */
  readScript(script: string, folder?: string): Promise<Operation[]>;
  /** The actions that CI sets up with. A later one overrides an earlier one. */
  actions?: ActionUse[];
}

/** Replaces an install command with the one from the ecosystem's rules. */
export const INSTALLED_BY_RULES: Meaning = { purpose: 'install', text: '', installsByRules: true };

/** Marks a test command as unusable, so that the ecosystem's rules run the tests instead. */
export const LEFT_TO_RULES: Meaning[] = [{ purpose: 'test', flaw: 'unusable' }];
