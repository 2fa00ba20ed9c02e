/** The toolchains that a recipe can ask for. A repository's words choose among these, and never name a package. */
export const TOOL_NAMES = [
  'node',
  'bun',
  'python',
  'uv',
  'go',
  'rust',
  'java',
  'maven',
  'gradle',
  'cmake',
  'ninja',
  'ruby',
  'php',
] as const;
export type ToolName = (typeof TOOL_NAMES)[number];

/** Each version is a range as npm writes them: `24`, `3.12.1`, `>=3.9 <4`, or `*` for any. */
export type Tools = Partial<Record<ToolName, string>>;

export const SERVICE_KINDS = ['postgres', 'redis', 'valkey', 'mysql'] as const;
export type ServiceKind = (typeof SERVICE_KINDS)[number];

/** A server that the tests expect on localhost. What is left out takes the kind's default. */
export interface Service {
  kind: ServiceKind;
  /** A range, as for a tool. */
  version?: string;
  port?: number;
  user?: string;
  password?: string;
  database?: string;
}

export const RECIPE_PARTS = ['tools', 'services', 'env', 'setup', 'check'] as const;
export type RecipePart = (typeof RECIPE_PARTS)[number];

/** How a repository is set up and checked. */
export interface Recipe {
  tools: Tools;
  services: Service[];
  /** For `setup`, the check and the agents' commands. */
  env: Record<string, string>;
  /** A bash script. It runs once on the base, and may reach the network. */
  setup?: string;
  /** A bash script. It runs on the base and on the change, and may not. */
  check?: string;
  /** `setup` may build what the check then tests, so it has to run again on a change. */
  setupBuilds?: boolean;
  /** `setup` builds, and this check builds again. Another check in its place might not. */
  checkRebuilds?: boolean;
  /** Where each part came from: paths in the repository, separated by commas, or a few words. */
  sources: Partial<Record<RecipePart, string>>;
}

/** A toolchain or a service's server, as a worker provided it. */
export interface ProvidedTool {
  name: ToolName | ServiceKind;
  wanted: string;
  version: string;
  from: 'worker' | 'conda-forge';
}

/** One commit's files, for the code that detects a recipe. */
export interface RepositoryFiles {
  /** Of every plain file, from the repository's root. */
  paths: readonly string[];
  /** The text as if it were saved clean: no BOM, and Unix line endings. Nothing if it is missing or too large. */
  read(path: string): Promise<string | undefined>;
}

/** What a repository's files say, with no model and before anything is run. */
export interface Detection {
  /** The likeliest first. */
  candidates: Recipe[];
  /** What was passed over, and why: a sentence each. */
  notes: string[];
}

export function describeTool({ name, wanted, version, from }: ProvidedTool): string {
  const asked = wanted === '*' || wanted === version ? '' : `, for ${wanted}`;
  return `${name} ${version} (${from === 'worker' ? "the worker's" : 'from conda-forge'}${asked})`;
}

/** The source of the parts that the setup agent has given. */
export const SETUP_AGENT = 'the setup agent';
