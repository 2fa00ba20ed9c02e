import type { Tools } from '../recipe.ts';

/**
 * What a command is for. `remote` deploys, uploads, or needs root, Docker or a browser. `none` has no bearing on the
 * tests, or Pullhand does the same in another way.
 */
export type Purpose = 'install' | 'build' | 'test' | 'lint' | 'remote' | 'none' | 'unknown';

/** A command `fixes` the files, or `ignores` faults: it never fails, or it judges something other than the source. */
export type Leniency = 'fixes' | 'ignores';

/** One of the repository's commands, as it would run in the sandbox. */
export interface Operation {
  purpose: Purpose;
  /** The command, as bash. */
  text: string;
  folder: string;
  /** Assignments in bash, to be made before the command. */
  variables: string[];
  /** The names of the ecosystems whose programs it runs. */
  ecosystems: string[];
  tools?: Tools;
  /** Downloads and compiles what this test needs, in place of the project's warm-up. */
  warmUp?: string;
  /** Installs the linter that this command runs, where CI gets it in a way that the sandbox cannot. */
  lintSetup?: string;
  /** What a command with the purpose `lint` does about a fault. Without this, it fails. */
  leniency?: Leniency;
  /** The variables that CI gives it, with those that only a linter may have. */
  stepEnv?: Record<string, string>;
  /** It is named as not run. This completes "It was not run, because …". */
  whyLeftOut?: string;
  /** The folders in which the scripts behind it run tests. */
  testedFolders?: string[];
  /** Its step in CI is given a secret. */
  needsSecret?: boolean;
  /** It installs the project's dependencies, and not just some tool. */
  installsProject?: boolean;
  /** The install command from the ecosystem's rules runs instead of this one. */
  installsByRules?: boolean;
  /** This installation may build from the source, or install a copy of it. */
  mayBuild?: boolean;
  /** The original command installs a copy of the source, and `text` was rewritten to an editable install. */
  isMadeEditable?: boolean;
  /** It was taken out of a package script that could not run as a whole. */
  isFromScript?: boolean;
  /** `doubtful` means that the rules are more likely to work, and `unusable` that it cannot run in a check at all. */
  flaw?: 'doubtful' | 'unusable';
}

/** An ecosystem's reading of a command. Missing fields keep the values from the command as it was written. */
export type Meaning = Pick<Operation, 'purpose'> & Partial<Operation>;

/** A simple command, without the assignments before it and its redirections. */
export interface Command {
  /** The program's name without its folder. */
  program: string;
  /** The arguments, unquoted. */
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
  // Tasks that mention a browser need one, unless they only build for it.
  [/^(?!.*(build|bundle|compile|clean)).*browser(?!ify)|test.*browser|browser.*test/i, 'remote'],
  [/^(build|compile)(?!.*(docs?|site))/i, 'build'],
  [/lint|format|fmt|prettier|style|spell|typecheck|typing|(\b|_)(types?|tsc?|docs?|size|bench\w*)(\b|_)/i, 'lint'],
  [/test|(\b|_)(specs?|unit)(\b|_)/i, 'test'],
  [/build|compile|generate|codegen|bundle/i, 'build'],
];

/** What a script or a Make target is for, if its name says so. */
export const purposeOfName = (name: string): Purpose | undefined =>
  PURPOSES_BY_NAME.find(([pattern]) => pattern.test(name))?.[1];

const NOT_A_LINTER = /(\b|_)(docs?|sphinx-build|mkdocs|size|bench\w*|coverage|nyc|c8)(\b|_)/i;

/** Some programs and tasks are kept out of the tests as linters are, but only build or measure something. */
export const leniencyOfName = (name: string): Leniency | undefined =>
  NOT_A_LINTER.test(name) && !/lint/i.test(name) ? 'ignores' : undefined;

export function leniencyOfOptions(text: string): Leniency | undefined {
  if (/--exit-zero|--issues-exit-code[= ]0| --version$/.test(text)) return 'ignores';
  return /(:|--)(fix|write)\b/.test(text) && !text.includes('--exit-non-zero') ? 'fixes' : undefined;
}

/** A script is as strict as the strictest of its linters. */
function leniencyOfParts(parts: Operation[], name: string): Leniency | undefined {
  const acting = parts.filter(({ text }) => !/^(echo|printf|set)\b/.test(text));
  const linters = acting.filter(({ purpose }) => purpose === 'lint');
  // A command that is not recognised may be the linter that the script's name speaks of.
  if (!linters.length || (linters.length < acting.length && purposeOfName(name) === 'lint'))
    return leniencyOfName(name);
  if (linters.every(({ leniency }) => leniency === 'ignores')) return 'ignores';
  // Another command may fail on what a formatter has changed.
  return acting.every(({ purpose, leniency }) => purpose === 'lint' && leniency) ? 'fixes' : undefined;
}

/** The command with the values that CI gives its variables. */
export const expanded = ({ text, stepEnv = {} }: Operation): string =>
  text.replace(/\$\{(\w+)\}|\$(\w+)/g, (whole, braced?: string, bare?: string) => {
    const name = braced ?? bare ?? '';
    return (Object.hasOwn(stepEnv, name) && stepEnv[name]) || whole;
  });

/** Commands that differ only in a version, or in what they report, run the same thing. */
export const essenceOf = (command: string): string =>
  command.replace(/\d+(\.[\dx]+)+|( --)? (--coverage\S*|-v+|--verbose)(?!\S)/g, '');

export const identityOf = (operation: Operation): string => `${operation.folder} ${essenceOf(expanded(operation))}`;

/** Classifies a task by its name alone, for when its commands cannot be read. */
export const meaningOfName = (name = ''): Meaning => ({
  purpose: purposeOfName(name) ?? 'unknown',
  leniency: leniencyOfName(name),
});

const BY_PRIORITY: Purpose[] = ['remote', 'lint', 'install', 'build', 'unknown'];

function purposeOfParts(parts: Operation[], name: string): Purpose {
  const named = purposeOfName(name);
  if (named === 'remote' || named === 'lint') return named;
  if (hasPurpose(parts, 'test') || (named === 'test' && hasPurpose(parts, 'unknown'))) return 'test';
  if (named !== 'build') return BY_PRIORITY.find((purpose) => hasPurpose(parts, purpose)) ?? 'none';
  // A build that also installs would need the network during the check.
  if (hasPurpose(parts, 'remote', 'install')) return 'remote';
  return hasPurpose(parts, 'build', 'lint', 'unknown') ? 'build' : 'none';
}

/** What a script, a Make target or a compound command is for, from its name and its parts. */
export function meaningOfParts(parts: Operation[], name = ''): Meaning {
  const purpose = purposeOfParts(parts, name);
  const needsNetwork = purpose === 'test' && hasPurpose(parts, 'install', 'remote');
  const tests = parts.filter((part) => part.purpose === 'test');
  return {
    purpose,
    leniency: leniencyOfParts(parts, name),
    testedFolders: tests.flatMap(({ folder, testedFolders }) => (testedFolders?.length ? testedFolders : folder)),
    ecosystems: [...new Set(parts.flatMap(({ ecosystems }) => ecosystems))],
    tools: Object.assign({}, ...parts.map(({ tools }) => tools)),
    lintSetup: parts.flatMap(({ lintSetup }) => lintSetup ?? []).join('\n') || undefined,
    installsProject: parts.some(({ installsProject }) => installsProject),
    // The script runs as it was written, so an install that was rewritten to be editable still makes a copy.
    mayBuild: parts.some((part) => mayBuild(part) || part.isMadeEditable),
    flaw: needsNetwork || tests.some(({ flaw }) => flaw) ? 'doubtful' : undefined,
  };
}
