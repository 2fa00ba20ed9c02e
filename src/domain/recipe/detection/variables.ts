import { validate } from '../../common/validation.ts';
import { WrittenEnv } from '../written.ts';

const LEFT_OUT = [
  // The sandbox sets these, and they decide where programs, caches and packages come from.
  /^(PATH|HOME|CI|SHELL|TMPDIR|BASH_ENV|ENV|LD_.*|PULLHAND_.*|VIRTUAL_ENV|JAVA_HOME|CC|CXX|RUSTC_WRAPPER)$/,
  /^(GO(PATH|ROOT|BIN|PROXY|TOOLCHAIN|OS|ARCH|(MOD)?CACHE)|(PIP|UV|POETRY|NPM_CONFIG|YARN|RUSTUP|SCCACHE|TOX)_?.*)$/i,
  /^(CARGO|GRADLE_USER|PNPM)_HOME$|^(MAVEN|GRADLE|JAVA_TOOL)_OPT|_PROXY$|^SSL_CERT/i,
  // These speak to GitHub's runner.
  /^(GITHUB|GH|RUNNER|ACTIONS|CODECOV|COVERALLS)_/,
  // Colors make the evidence hard to read.
  /COLOU?RS?(_FORCE)?$/,
];

/** `-D warnings` makes a lint of the build, and a newer compiler than CI's has more warnings. */
const deniesWarnings = (name: string, value: string): boolean =>
  /^RUST(DOC)?FLAGS$/.test(name) && /(-D|--deny) ?warnings/.test(value);

/** The variables of a repository's files that may become a recipe's. */
export const usableVariables = (env: Record<string, string>): Record<string, string> =>
  Object.fromEntries(
    Object.entries(env).filter(
      ([name, value]) =>
        /^[A-Za-z_]\w*$/.test(name) &&
        /^[^\0]+$/.test(value) &&
        !LEFT_OUT.some((pattern) => pattern.test(name)) &&
        !deniesWarnings(name, value),
    ),
  );

/** As many of the variables as a maintainer could write, the earlier ones first. A larger environment may start no process. */
export function withinLimits(env: Record<string, string>, taken: Record<string, string>): Record<string, string> {
  const kept: Record<string, string> = {};
  for (const [name, value] of Object.entries(env))
    if ('value' in validate(WrittenEnv, { ...taken, ...kept, [name]: value })) kept[name] = value;
  return kept;
}
