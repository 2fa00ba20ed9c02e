/** Versions by tool name. Each is an npm range: `24`, `3.12.1`, `>=3.9 <4`, or `*` for any. */
export type Tools = Partial<Record<string, string>>;

export const SERVICE_KINDS = ['postgres', 'redis', 'valkey', 'mysql'] as const;
export type ServiceKind = (typeof SERVICE_KINDS)[number];

/** A server that the tests expect on localhost. Missing fields take the kind's defaults. */
export interface Service {
  kind: ServiceKind;
  /** A range, as for a tool. */
  version?: string;
  port?: number;
  user?: string;
  password?: string;
  database?: string;
}

export const RECIPE_PARTS = ['tools', 'services', 'env', 'setup', 'check', 'lint'] as const;
export type RecipePart = (typeof RECIPE_PARTS)[number];

/** A command of CI, or a folder with tests, that the recipe does not cover. */
export interface NotRun {
  /** The workflow's path, or the folder. */
  place: string;
  isFolder?: true;
  isLinter?: true;
  /** The check may go to this folder after all, which only its results can show. */
  mayBeRun?: true;
  command: string;
  /** Completes "It was not run, because …". */
  reason: string;
}

/** How a repository is set up and checked. */
export interface Recipe {
  tools: Tools;
  services: Service[];
  /** For `setup`, the check and the agents' commands. */
  env: Record<string, string>;
  /** A bash script. It runs once on the base, and may reach the network. */
  setup?: string;
  /** A bash script. It runs on the base and on the change, without the network access of `setup`. */
  check?: string;
  /** The formatters, linters and type checks that CI enforces. A detected script has one on each line. */
  lint?: string;
  /** Installs them, after `setup`. It may fail, since a missing linter must not cost the tests. */
  lintSetup?: string;
  /** The tests and linters that detection leaves out. */
  notRun?: NotRun[];
  /** `setup` may build what the check then tests, so it has to run again on a change. */
  setupBuilds?: boolean;
  /** `setup` builds, and this check rebuilds. A check that replaces this one might not. */
  checkRebuilds?: boolean;
  /** Where each part came from: paths in the repository, separated by commas, or a few words. */
  sources: Partial<Record<RecipePart, string>>;
}

/** A toolchain or a service's server, as a worker provided it. */
export interface ProvidedTool {
  /** A tool's name or a service's kind. */
  name: string;
  wanted: string;
  version: string;
  from: 'worker' | 'conda-forge';
}

/** One commit's files, for the code that detects a recipe. */
export interface RepositoryFiles {
  /** The path of every regular file, from the repository's root. */
  paths: readonly string[];
  /** Returns the text without a BOM and with Unix line endings, or undefined if the file is missing or too large. */
  read(path: string): Promise<string | undefined>;
}

/** The recipes that a repository's files suggest, found without a model and without running anything. */
export interface Detection {
  /** The most likely first. */
  candidates: Recipe[];
  /** One sentence for each thing that was skipped, with the reason. */
  notes: string[];
}

export function describeTool({ name, wanted, version, from }: ProvidedTool): string {
  const asked = wanted === '*' || wanted === version ? '' : `, for ${wanted}`;
  return `${name} ${version} (${from === 'worker' ? "the worker's" : 'from conda-forge'}${asked})`;
}

/** The value in `sources` for a part that the setup agent wrote. */
export const SETUP_AGENT = 'the setup agent';
