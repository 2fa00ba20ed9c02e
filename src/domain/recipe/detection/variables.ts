import { validate } from '../../common/validation.ts';
import { fromEcosystems } from '../../ecosystems/index.ts';
import { WrittenEnv } from '../written.ts';

/** Patterns for `NAME=value`. */
const IGNORED = [
  // The sandbox sets these, and they decide where programs, caches and packages come from.
  /^(PATH|HOME|CI|SHELL|TMPDIR|BASH_ENV|ENV|LD_\w*|PULLHAND_\w*|CC|CXX)=/,
  /^(\w*_PROXY=|SSL_CERT)/i,
  // These only have a meaning on GitHub's runner.
  /^(GITHUB|GH|RUNNER|ACTIONS|CODECOV|COVERALLS)_/,
  // Colors make the evidence hard to read.
  /^\w*COLOU?RS?(_FORCE)?=/,
  ...fromEcosystems(({ ignoredVariables }) => ignoredVariables),
];

const FOR_LINTERS = fromEcosystems(({ lintVariables }) => lintVariables);

/** Keeps the variables that a recipe may take from a repository's files. */
export const usableVariables = (env: Record<string, string>, { isForLinter = false } = {}): Record<string, string> =>
  Object.fromEntries(
    Object.entries(env).filter(
      ([name, value]) =>
        /^[A-Za-z_]\w*$/.test(name) &&
        /^[^\0]+$/.test(value) &&
        ![...IGNORED, ...(isForLinter ? [] : FOR_LINTERS)].some((pattern) => pattern.test(`${name}=${value}`)),
    ),
  );

/** Keeps the first variables that fit the limits of the `env` setting. With more, processes might fail to start. */
export function withinLimits(env: Record<string, string>, taken: Record<string, string>): Record<string, string> {
  const kept: Record<string, string> = {};
  for (const [name, value] of Object.entries(env))
    if ('value' in validate(WrittenEnv, { ...taken, ...kept, [name]: value })) kept[name] = value;
  return kept;
}
