import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { StartupError } from '../domain/common/errors.ts';
import { readEnvFile } from './env-file.ts';
import { expandPathsIn } from './home.ts';
import { canonicalName, meantName, prefixedName } from './names.ts';
import { isVariable, type Variable } from './variables.ts';

export const ENV_FILE = '.env';

type Values = Record<string, string | undefined>;

interface Loaded {
  values: Record<string, string>;
  warnings: string[];
}

const noSetting = (name: string, meant: string): string =>
  `${name} is not a setting, so it has no effect. Did you mean ${meant}?`;

function misspelling(name: string, value: string): string[] {
  const meant = meantName(name, value);
  return meant ? [noSetting(name, meant)] : [];
}

function fromFile(file: string): Loaded {
  const { settings = [], warnings = [] } = readEnvFile(file) ?? {};
  const values = new Map<string, string>();
  const names = new Set(settings.map(({ name }) => name));
  for (const { name: written, value, line } of settings) {
    const canonical = canonicalName(written);
    // A name in the wrong case must not loosen the sandbox, or override the correctly written name.
    const name = canonical.startsWith('PULLHAND_SANDBOX') || names.has(canonical) ? written : canonical;
    const problems = misspelling(name, value);
    if (name !== written) problems.push(`${written} is read as ${name}. Write it in capitals, or remove it.`);
    const prefixed = prefixedName(name);
    if (prefixed && !names.has(prefixed)) problems.push(noSetting(name, prefixed));
    if (isVariable(name) && values.get(name) && values.get(name) !== value)
      problems.push(`${name} is set again, and this line overrides the earlier one. Remove one of them.`);
    warnings.push(...problems.map((problem) => `${file}, line ${line}: ${problem}`));
    values.set(name, value);
  }
  return { values: Object.fromEntries(values), warnings };
}

function fromProcess(): Loaded {
  const set = Object.entries(process.env).flatMap(([name, value]) => (value ? [[name, value] as const] : []));
  return { values: Object.fromEntries(set), warnings: set.flatMap(([name, value]) => misspelling(name, value)) };
}

function withHome({ values, warnings }: Loaded): Loaded {
  const home = values.HOME ?? homedir();
  const expanded = Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name, expandPathsIn(name, value, home)]),
  );
  // Release 0.1.0 created a folder literally named `~`. Keep using it, so that its runs are not lost.
  const written = values.PULLHAND_DATA_DIR?.trim();
  const meant = expanded.PULLHAND_DATA_DIR?.trim();
  if (!written || written === meant || !existsSync(written)) return { values: expanded, warnings };
  const warning = `PULLHAND_DATA_DIR expands to ${meant}, but the data is in ${resolve(written)}, which stays in use. Stop Pullhand and move the data.`;
  return { values: { ...expanded, PULLHAND_DATA_DIR: written }, warnings: [...warnings, warning] };
}

/** Reads settings. Every error is one line that names the variable, and never shows its value. */
export class Env {
  readonly values: Values;
  /** One line for each setting that is ignored or is probably a mistake. */
  readonly warnings: string[];

  constructor(values: Values, warnings: string[] = []) {
    this.values = values;
    this.warnings = warnings;
  }

  static #merge(...sources: Loaded[]): Env {
    const { values, warnings } = withHome({
      values: Object.assign({}, ...sources.map((source) => source.values)),
      warnings: sources.flatMap((source) => source.warnings),
    });
    return new Env(values, warnings);
  }

  /** Loads the process's variables, which override those of `.env` in the working folder. */
  static load(file = ENV_FILE): Env {
    return Env.#merge(fromFile(file), fromProcess());
  }

  /** Loads only the process's variables. */
  static loadWithoutFile(): Env {
    return Env.#merge(fromProcess());
  }

  get home(): string {
    return this.values.HOME ?? homedir();
  }

  with(values: Partial<Record<Variable, string | undefined>>): Env {
    return new Env({ ...this.values, ...values }, this.warnings);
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
