import { basename, dirname, sep } from 'node:path';
import type { Env } from './env.ts';
import { isRecord } from './mcp-file.ts';
import { isOwnSecret } from './names.ts';

const PLACEHOLDER = /\$\{(?:(env|input):([^}]+)|(\/|[A-Za-z_]\w*)(?::-([^}]*))?)\}/g;

/** Fills in the placeholders that other MCP clients support, for one server. */
export class Placeholders {
  /** The values that were filled in, which are probably credentials. */
  readonly secrets: string[] = [];
  readonly #env: Env;
  readonly #builtIn: Map<string, string>;
  readonly #inputs: Record<string, unknown>[];
  readonly #warn: (problem: string) => void;

  constructor(env: Env, file: string, inputs: unknown, warn: (problem: string) => void) {
    const folder = dirname(file).replace(/\/\.(vscode|cursor)$/, '');
    this.#env = env;
    this.#warn = warn;
    this.#inputs = Array.isArray(inputs) ? inputs.filter(isRecord) : [];
    this.#builtIn = new Map([
      ['userHome', env.home],
      ['HOME', env.home],
      ['workspaceFolder', folder],
      ['workspaceFolderBasename', basename(folder)],
      ['pathSeparator', sep],
      ['/', sep],
    ]);
  }

  #valueOf(name: string): string | undefined {
    return Object.hasOwn(this.#env.values, name) ? this.#env.values[name]?.trim() : undefined;
  }

  #variable(name: string): string | undefined {
    const value = this.#valueOf(name);
    if (value && !this.#builtIn.has(name)) this.secrets.push(value);
    return value || undefined;
  }

  /** A worker cannot prompt, so inputs come from variables. The prefix keeps `database-url` from getting Pullhand's. */
  #input(id: string): string {
    const name = `MCP_${id.toUpperCase().replace(/[^A-Z0-9]+/g, '_')}`;
    const value = this.#variable(name) ?? this.#inputs.find((input) => input.id === id)?.default;
    if (typeof value !== 'string')
      throw new Error(`it asks for the input ${id}. Set the variable ${name} to its value`);
    return value;
  }

  #isSecret(name: string): boolean {
    const value = this.#valueOf(name);
    return value ? isOwnSecret(name, value) : false;
  }

  #explicit(name: string, place: string): string {
    const value = this.#variable(name);
    if (value === undefined) throw new Error(`it uses the variable ${name}, which is not set`);
    if (this.#isSecret(name)) this.#warn(`its \`${place}\` receives Pullhand's own secret ${name}.`);
    return value;
  }

  /** Returns undefined if the `${NAME}` is unset or is one of Pullhand's secrets. It then stays as written. */
  #plain(name: string, fallback: string | undefined, place: string): string | undefined {
    if (this.#isSecret(name)) {
      this.#warn(
        `${name} is Pullhand's own secret, so it is not filled into \`${place}\`. To pass it anyway, write \${env:${name}}.`,
      );
      return undefined;
    }
    const value = this.#builtIn.get(name) ?? this.#variable(name) ?? fallback;
    // Only show a name that looks like a variable's, since anything else may be part of a password.
    const subject = /^[A-Z][A-Z\d_]{2,}$/.test(name) ? `the variable ${name}` : 'a variable';
    if (value === undefined)
      this.#warn(`its \`${place}\` uses ${subject}, which is not set, so the placeholder stays as written.`);
    return value;
  }

  /** A plain `${NAME}` stays as written if `isLeft` returns true, for a program that expands it itself. */
  fill(text: string, place: string, isLeft: (name: string) => boolean = () => false): string {
    return text.replace(PLACEHOLDER, (whole, kind?: string, id = '', plain = '', fallback?: string) => {
      if (kind) return kind === 'input' ? this.#input(id) : this.#explicit(id, place);
      return isLeft(plain) ? whole : (this.#plain(plain, fallback, place) ?? whole);
    });
  }

  /** A shell expands its script itself, and a value that was pasted into it would run as code. */
  leave(script: string): string {
    if (/\$\{(env:|input:|userHome|workspaceFolder)/.test(script))
      this.#warn(
        'placeholders are not filled in inside a shell script. Pass the value in `env`, and use that variable in the script.',
      );
    return script;
  }
}
