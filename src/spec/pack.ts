import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import Mustache from 'mustache';
import { decodeText } from '../domain/text/decode.ts';

type Value = string | number | boolean | null | Value[] | Variables;

export interface Variables {
  [name: string]: Value;
}

/** Everything that Pullhand says to a model: personas, prompts, messages and result schemas, by path. */
export class SpecPack {
  readonly #files: ReadonlyMap<string, string>;

  /** Changes whenever any of its words do. */
  readonly version: string;

  constructor(files: ReadonlyMap<string, string>) {
    this.#files = files;
    this.version = createHash('sha256')
      .update(JSON.stringify([...files].sort()))
      .digest('hex')
      .slice(0, 12);
  }

  static fromFolder(folder: string): SpecPack {
    const files = readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name));
    return new SpecPack(new Map(files.map((file) => [relative(folder, file), decodeText(readFileSync(file))])));
  }

  text(path: string): string {
    const text = this.#files.get(path);
    if (text === undefined) throw new Error(`The spec pack has no ${path}`);
    return text.trim();
  }

  /** Fills `messages/NAME.md`. Values go in as they are, and a variable without one is an error. */
  message(name: string, variables: Variables = {}): string {
    const strict = new Proxy(variables, {
      get(target, variable: string) {
        if (!(variable in target)) throw new Error(`messages/${name}.md uses {{${variable}}}, which has no value`);
        return target[variable];
      },
    });
    return Mustache.render(this.text(`messages/${name}.md`), strict, {}, { escape: String }).trim();
  }
}
