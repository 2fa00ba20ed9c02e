// Recognises failures caused by a missing name or a build error. Such a test never exercised the code's behaviour.
import type { CheckRun } from '../reports/check-run.ts';
import type { TestResult } from '../reports/results.ts';

const MISSING_NAME = new RegExp(
  [
    /\b(?:NameError|UnboundLocalError|ImportError|ModuleNotFoundError|ReferenceError|SyntaxError|IndentationError)\b/,
    /AttributeError: (?!'NoneType').* (?:has no|does not have the) attribute|unexpected keyword argument/,
    /positional arguments? but \d+ (?:was|were) given|missing \d+ required (?:positional|keyword)/,
    /is not a (?:function|constructor)|Cannot find (?:module|package)|does not provide an export/,
    /NoSuch(?:Method|Field)Error|NoClassDefFoundError|undefined (?:method|local variable)|uninitialized constant/,
  ]
    .map(({ source }) => `(?:^|\\n)(?![ >]   ).*(?:${source})`)
    .join('|'),
);

const BUILD_ERROR =
  /\berror(?: TS\d+|\[E\d+\]|: could not compile)|\[build failed\]|COMPILATION ERROR|undefined reference|:\d+:\d+: (?:fatal )?error:|command not found|No such file or directory/;

/** Ignores lines indented by four: pytest prints the test's source that way, and it may name an expected error. */
export const lacksName = ({ message = '', isListedOnlyOnFailure, name, file }: TestResult): boolean =>
  MISSING_NAME.test(message) || (isListedOnlyOnFailure === true && name === file);

/** Returns true if the output shows a build error or a missing name. Used when no test is recognised. */
export const didNotBuild = ({ record: { output } }: CheckRun): boolean =>
  BUILD_ERROR.test(output) || MISSING_NAME.test(output);

const NAMED =
  /(?:^|\n)(?![ >] {3}).*?(?:(\w+)\)? is not (?:a function|a constructor|defined)|(?:name|variable|attribute|method) [`'](\w+)')/;

/** Returns the name that a failure says is missing. Undefined for a file that failed to load, or a missing import. */
export function missingName({ message = '', isListedOnlyOnFailure }: TestResult): string | undefined {
  const [, inScript, quoted] = message.match(NAMED) ?? [];
  return isListedOnlyOnFailure || /ImportError/.test(message) ? undefined : (inScript ?? quoted);
}
