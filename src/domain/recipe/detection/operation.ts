import type { Tools } from '../recipe.ts';

/**
 * What a command is for. `remote` deploys, uploads, or needs root, Docker or a browser. `none` has no bearing on the
 * tests, or does what Pullhand does in its own way.
 */
export type Purpose = 'install' | 'build' | 'test' | 'lint' | 'remote' | 'none' | 'unknown';

export type EcosystemName =
  'node' | 'python' | 'go' | 'cargo' | 'maven' | 'gradle' | 'cmake' | 'bundler' | 'composer' | 'make';

/** A command of the repository's, as it would run in the sandbox. */
export interface Operation {
  purpose: Purpose;
  /** Bash. */
  text: string;
  folder: string;
  /** Assignments in bash, to be made before the command. */
  variables: string[];
  ecosystems: EcosystemName[];
  tools?: Tools;
  /** Downloads and compiles what this test needs, in place of the project's warm-up. */
  warmUp?: string;
  /** It installs the project's dependencies, and not just some tool. */
  installsProject?: boolean;
  /** It installs the project's dependencies in a way that the rules know better. */
  installsByRules?: boolean;
  /** This installation may build from the source, or install a copy of it. */
  mayBuild?: boolean;
  /** As it was written it installs a copy of the source, and `text` does not. */
  isMadeEditable?: boolean;
  /** It stands for a part of a package's script that could not run whole. */
  isFromScript?: boolean;
  /** The rules are likelier to work (`doubtful`), or this cannot run in a check at all (`unusable`). */
  flaw?: 'doubtful' | 'unusable';
}

/** What is left out is as the command was written. */
export type Meaning = Pick<Operation, 'purpose'> & Partial<Operation>;

/** A simple command, without the assignments before it and its redirections. */
export interface Command {
  /** The program's name without its folder. */
  program: string;
  /** Without their quotes. */
  args: string[];
  /** The program and its arguments as they were written. */
  words: string[];
}

export const hasPurpose = (operations: Meaning[], ...purposes: Purpose[]): boolean =>
  operations.some(({ purpose }) => purposes.includes(purpose));

/** A command that is not understood may build from the source, or install a copy of it. */
export const mayBuild = (operation: Operation): boolean =>
  Boolean(operation.mayBuild) ||
  operation.flaw === 'doubtful' ||
  operation.purpose === 'build' ||
  (operation.purpose === 'unknown' && !/^(mkdir|chmod|touch|rm) /.test(operation.text));

const PURPOSES_BY_NAME: [RegExp, Purpose][] = [
  [/deploy|publish|release|upload|docker|e2e|cypress|playwright|audit/i, 'remote'],
  // Building for a browser needs none.
  [/^(?!.*(build|bundle|compile|clean)).*browser(?!ify)|test.*browser|browser.*test/i, 'remote'],
  [/^(build|compile)(?!.*(docs?|site))/i, 'build'],
  [/lint|format|fmt|prettier|style|spell|typecheck|typing|(\b|_)(types?|tsc?|docs?|size|bench\w*)(\b|_)/i, 'lint'],
  [/test|(\b|_)(specs?|unit)(\b|_)/i, 'test'],
  [/build|compile|generate|codegen|bundle/i, 'build'],
];

/** What a script or a Make target is for, if its name says so. */
export const purposeOfName = (name: string): Purpose | undefined =>
  PURPOSES_BY_NAME.find(([pattern]) => pattern.test(name))?.[1];

/** For a task whose commands cannot be read. */
export const meaningOfName = (name = ''): Meaning => ({ purpose: purposeOfName(name) ?? 'unknown' });

function purposeOfParts(parts: Operation[], name: string): Purpose {
  const named = purposeOfName(name);
  if (named === 'remote' || named === 'lint') return named;
  if (hasPurpose(parts, 'test') || (named === 'test' && hasPurpose(parts, 'unknown'))) return 'test';
  if (hasPurpose(parts, 'remote')) return 'remote';
  if (hasPurpose(parts, 'lint') && named !== 'build') return 'lint';
  if (hasPurpose(parts, 'install')) return named === 'build' ? 'remote' : 'install';
  if (hasPurpose(parts, 'build')) return 'build';
  if (hasPurpose(parts, 'unknown')) return named === 'build' ? 'build' : 'unknown';
  return named === 'build' && hasPurpose(parts, 'lint') ? 'build' : 'none';
}

/** What a script, a Make target or a compound command is for, from its name and its parts. */
export function meaningOfParts(parts: Operation[], name = ''): Meaning {
  const purpose = purposeOfParts(parts, name);
  const needsNetwork = purpose === 'test' && hasPurpose(parts, 'install', 'remote');
  const flaws = parts.filter((part) => part.purpose === 'test').map(({ flaw }) => flaw);
  return {
    purpose,
    ecosystems: [...new Set(parts.flatMap(({ ecosystems }) => ecosystems))],
    tools: Object.assign({}, ...parts.map(({ tools }) => tools)),
    installsProject: parts.some(({ installsProject }) => installsProject),
    // The whole runs as it was written, and not as its parts were rewritten.
    mayBuild: parts.some((part) => mayBuild(part) || part.isMadeEditable),
    flaw: needsNetwork || flaws.some(Boolean) ? 'doubtful' : undefined,
  };
}
