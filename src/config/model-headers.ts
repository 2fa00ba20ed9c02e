import { StartupError } from '../domain/common/errors.ts';
import type { Env } from './env.ts';
import type { Variable } from './variables.ts';

const HEADER = /^([\w!#$%&'*+.^`|~-]+)\s*=\s*(.*)$/s;
/** These describe the request's body or its connection, or are Pullhand's own labels. */
const RESERVED =
  /^(host|connection|keep-alive|upgrade|expect|transfer-encoding|content-(length|type|encoding)|x-pullhand-(run|repo|stage|task))$/;

/** Reads `NAME=VALUE` pairs. An error names a pair by its position, since any part of a malformed one may be a secret. */
export function readHeaders(env: Env, variable: Variable): Record<string, string> | undefined {
  const headers = new Headers();
  const pairs = env.list(variable) ?? [];
  for (const [index, pair] of pairs.entries()) {
    const wrong = (problem: string): StartupError =>
      new StartupError(`${variable} is wrong: item ${index + 1} ${problem}`);
    const [, name, value] = pair.match(HEADER) ?? [];
    if (!name || !value)
      throw wrong(
        'is not NAME=VALUE. Separate headers with commas, and repeat a name to give it several values: x-team=core,x-tag=a,x-tag=b.',
      );
    if (/[^ -~]/.test(value))
      throw wrong('has a line break or a character outside ASCII. Write all headers on one line, separated by commas.');
    if (RESERVED.test(name.toLowerCase())) throw wrong(`is ${name}, which Pullhand sets itself. Remove it.`);
    headers.append(name, value);
  }
  return pairs.length ? Object.fromEntries(headers) : undefined;
}
