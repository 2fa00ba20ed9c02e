import { readFileSync } from 'node:fs';
import { parseEnv } from 'node:util';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { decodeText } from '../domain/text/decode.ts';
import type { Variable } from './variables.ts';

export const ENV_FILE = '.env';

type Values = Record<string, string | undefined>;

/** Reads `.env`. A folder of that name is ignored, since it is usually a Python virtual environment. */
function readSaved(file: string): Values {
  try {
    return parseEnv(decodeText(readFileSync(file)));
  } catch (cause) {
    if (['ENOENT', 'EISDIR'].includes((cause as NodeJS.ErrnoException).code ?? '')) return {};
    throw new StartupError(`${file} cannot be read (${messageOf(cause)}). Fix that, or start in another folder.`, {
      cause,
    });
  }
}

/** Reads settings. Every error is one line that names the variable, and never shows its value. */
export class Env {
  readonly values: Values;

  constructor(values: Values) {
    this.values = values;
  }

  /** Loads the process's variables, which override those of `.env` in the working folder. */
  static load(file = ENV_FILE): Env {
    return new Env({
      ...readSaved(file),
      ...Object.fromEntries(Object.entries(process.env).filter(([, value]) => value)),
    });
  }

  with(values: Partial<Record<Variable, string | undefined>>): Env {
    return new Env({ ...this.values, ...values });
  }

  wrong(name: Variable, expected: string): never {
    throw new StartupError(`${name} ${this.text(name) ? 'is wrong' : 'is not set'}: it must be ${expected}.`);
  }

  text(name: Variable): string | undefined {
    return this.values[name]?.trim() || undefined;
  }

  list(name: Variable): string[] | undefined {
    return this.text(name)
      ?.split(',')
      .map((item) => item.trim())
      .filter(Boolean);
  }

  matching(name: Variable, pattern: RegExp, expected: string): string | undefined {
    const value = this.text(name);
    return value === undefined || pattern.test(value) ? value : this.wrong(name, expected);
  }

  integer(name: Variable, least: number, most: number): number | undefined {
    const expected = `a whole number from ${least} to ${most}`;
    const value = this.matching(name, /^\d+$/, expected);
    if (value === undefined) return undefined;
    return Number(value) >= least && Number(value) <= most ? Number(value) : this.wrong(name, expected);
  }

  oneOf<Choice extends string>(name: Variable, choices: readonly Choice[]): Choice | undefined {
    const value = this.text(name)?.toLowerCase();
    return value === undefined
      ? undefined
      : (choices.find((choice) => choice === value) ?? this.wrong(name, `one of ${choices.join(', ')}`));
  }

  url(name: Variable, protocols: string[]): string | undefined {
    const value = this.text(name);
    if (value === undefined || protocols.some((protocol) => value.startsWith(`${protocol}://`) && URL.canParse(value)))
      return value;
    return this.wrong(name, `a URL that starts with ${protocols.map((protocol) => `${protocol}://`).join(' or ')}`);
  }
}
