import { XMLParser } from 'fast-xml-parser';
import { type ParseError, parse as parseJsonc } from 'jsonc-parser';
import { parse as parseToml } from 'smol-toml';
import { parse as parseYaml } from 'yaml';
import type { RepositoryFiles } from '../recipe.ts';
import { LIMITS } from './limits.ts';
import { folderOf, inside, nameOf } from './paths.ts';
import { isTable, type Table } from './values.ts';

export const WORKFLOWS = '.github/workflows';

const PARSERS = {
  JSON(text: string): unknown {
    const errors: ParseError[] = [];
    const value: unknown = parseJsonc(text, errors, { allowTrailingComma: true });
    return errors.length ? undefined : value;
  },
  TOML: (text: string): unknown => parseToml(text),
  YAML(text: string): unknown {
    const value: unknown = parseYaml(text, { maxAliasCount: LIMITS.yamlAliases, merge: true, logLevel: 'error' });
    // An alias can make a value contain itself. JSON.stringify throws on such a value.
    return JSON.parse(JSON.stringify(value ?? {}));
  },
  XML: (text: string): unknown => new XMLParser({ parseTagValue: false, processEntities: false }).parse(text, true),
};

/** One commit's files by folder, with parsers that turn a broken file into a note. */
export class Repository {
  readonly #files: RepositoryFiles;
  readonly #paths: Set<string>;
  readonly #namesByFolder = new Map<string, string[]>();
  readonly #texts = new Map<string, Promise<string | undefined>>();
  readonly #notes = new Set<string>();

  constructor(files: RepositoryFiles) {
    this.#files = files;
    this.#paths = new Set([...files.paths].sort());
    for (const path of this.#paths) {
      const names = this.#namesByFolder.get(folderOf(path)) ?? [];
      names.push(nameOf(path));
      this.#namesByFolder.set(folderOf(path), names);
    }
  }

  get notes(): string[] {
    return [...this.#notes].slice(0, LIMITS.notes);
  }

  /** The folders that directly contain a file. */
  get folders(): string[] {
    return [...this.#namesByFolder.keys()];
  }

  note(sentence: string): void {
    this.#notes.add(sentence);
  }

  has(path: string): boolean {
    return this.#paths.has(path);
  }

  /** The names of the files directly in a folder. */
  names(folder: string): string[] {
    return this.#namesByFolder.get(folder) ?? [];
  }

  /** The files anywhere below a folder, as paths from that folder. */
  below(folder: string): string[] {
    const prefix = inside(folder, '');
    return [...this.#paths].filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length));
  }

  /** Returns the paths of the named files that exist in the folder. */
  existing(folder: string, names: string[]): string[] {
    return names.map((name) => inside(folder, name)).filter((path) => this.has(path));
  }

  /** Returns an empty text for a missing file. */
  async text(path: string | undefined): Promise<string> {
    if (path === undefined || !this.has(path)) return '';
    const reading = this.#texts.get(path) ?? this.#files.read(path);
    this.#texts.set(path, reading);
    return ((await reading) ?? '').replace(/^\uFEFF/, '').replaceAll('\r\n', '\n');
  }

  /** Returns the text of all workflows together, for a search. */
  async workflowsText(): Promise<string> {
    const paths = this.existing(WORKFLOWS, this.names(WORKFLOWS).slice(0, LIMITS.workflows));
    return (await Promise.all(paths.map((path) => this.text(path)))).join('\n');
  }

  /** Returns an empty table for a missing or broken file. For a manifest, its own tool will report the error later. */
  async parse(path: string | undefined, format: keyof typeof PARSERS): Promise<Table> {
    const text = await this.text(path);
    if (!text.trim()) return {};
    try {
      const value = PARSERS[format](text);
      if (isTable(value)) return value;
    } catch {
      // The parser's message is dropped, because it quotes the file and notes are shown as Pullhand's own words.
    }
    this.note(`Skipped ${path}: it is not valid ${format}.`);
    return {};
  }
}
