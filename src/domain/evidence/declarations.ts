// Finds tests in source files by name and indentation, which works the same way in every supported language.
import type { TestResult } from '../reports/results.ts';
import { titleOf } from './test-names.ts';

/** The lines of a function or of a call such as `it('…')`, with the decorators and comments above it. */
interface Declaration {
  start: number;
  end: number;
}

const DECLARATION =
  /\b(?:def|func|fn|fun|void|function) +(\w+) *[(<]|(?:^|[\s;])[xf]?(?:it|test|specify)(?:\.\w+(?:\([^()\n]*\))?)*\s*\(\s*(['"`])((?:\\.|(?!\2).){1,500})\2/g;
const CLOSER = /^\s*[})\]]/;

const indentOf = (line: string): number => line.search(/\S/);

function endOf(lines: string[], first: number): number {
  const indent = indentOf(lines[first] ?? '');
  let end = first + 1;
  for (let at = end; at < lines.length; at++) {
    const line = lines[at] ?? '';
    const own = indentOf(line);
    if (own < 0) continue;
    const opensBody = /^\s*\{\s*$/.test(line);
    if (own < indent || (own === indent && !opensBody && !CLOSER.test(line))) break;
    end = at + 1;
    // A signature of several lines ends with a closing bracket too.
    if (own === indent && !/[{:(]\s*$/.test(line)) break;
  }
  return end;
}

function startOf(lines: string[], first: number): number {
  const indent = indentOf(lines[first] ?? '');
  let start = first;
  let isInDecorator = false;
  for (let at = first - 1; at >= 0; at--) {
    const line = lines[at] ?? '';
    const own = indentOf(line);
    if (/^\s*(?:@|#|\/\/|\/\*|\*)/.test(line) && own <= indent + 1 && own >= indent) {
      start = at;
      isInDecorator = false;
    } else if (own === indent && /^\s*[)\]]+\s*$/.test(line) && start === at + 1) isInDecorator = true;
    else if (!isInDecorator || (own >= 0 && own <= indent && !CLOSER.test(line))) break;
  }
  return start;
}

/** One file, and the tests and functions that it declares. */
export class SourceFile {
  readonly text: string;
  readonly #lines: string[];
  readonly #byTitle = new Map<string, Declaration[]>();

  constructor(text: string) {
    this.text = text;
    this.#lines = text.split('\n');
    let line = 0;
    let lineEnd = this.#lines[0]?.length ?? 0;
    for (const match of text.matchAll(DECLARATION)) {
      for (; lineEnd <= match.index; lineEnd += (this.#lines[line]?.length ?? 0) + 1) line++;
      const title = match[1] ?? (match[3] ?? '').replace(/\\(.)/g, '$1').replace(/\s+/g, ' ').trim();
      const found = this.#byTitle.get(title) ?? [];
      found.push({ start: startOf(this.#lines, line), end: endOf(this.#lines, line) });
      this.#byTitle.set(title, found);
    }
  }

  get titles(): string[] {
    return [...this.#byTitle.keys()];
  }

  /** In the order of the file. */
  get declarations(): (Declaration & { title: string; indent: number })[] {
    const all = [...this.#byTitle].flatMap(([title, found]) => found.map((each) => ({ ...each, title })));
    return all
      .map((each) => ({ ...each, indent: indentOf(this.#lines[each.start] ?? '') }))
      .sort((one, other) => one.start - other.start);
  }

  /** Returns the block that holds a line, such as a suite or a class. */
  blockAround(at: number): (Declaration & { opener: string; indent: number }) | undefined {
    const own = indentOf(this.#lines[at] ?? '');
    const first = this.#lines.slice(0, at).findLastIndex((line) => indentOf(line) >= 0 && indentOf(line) < own);
    const opener = this.#lines[first];
    if (opener === undefined) return undefined;
    return { opener, indent: indentOf(opener), start: startOf(this.#lines, first), end: endOf(this.#lines, first) };
  }

  /** The source of each declaration with this title, joined. */
  textOf(title: string): string | undefined {
    const found = this.#byTitle.get(title);
    return found?.map(({ start, end }) => this.#lines.slice(start, end).join('\n')).join('\n');
  }

  /** The file's lines outside the declarations with these titles. */
  linesOutside(titles: ReadonlySet<string>): string[] {
    const isInside = this.#lines.map(() => false);
    for (const title of titles)
      for (const { start, end } of this.#byTitle.get(title) ?? []) isInside.fill(true, start, end);
    return this.#lines.filter((_, at) => !isInside[at]);
  }
}

/** The files that a change touches, by path, as they are on either the base or the change. */
export type Sources = ReadonlyMap<string, SourceFile>;

/** Returns true if a test's `file` can refer to this path: directly, or as a Go package, Java class or Cargo target. */
export function mayHold(path: string, { file }: TestResult): boolean {
  if (!file || file === path) return true;
  if (path.endsWith('_test.go')) return file === (path.replace(/\/?[^/]*$/, '') || '.');
  if (/(^|\/)src\/.*\.rs$/.test(path)) return / (?:src\/.*\.rs|unittests)$|^Doc-tests /.test(file);
  // An integration test's modules lie in the folder of its target.
  if (path.endsWith('.rs')) return `/${path}`.includes(`/${file.replace(/main\.rs$/, '')}`);
  const className = path.match(/(\w+)\.(?:java|kt|scala|groovy)$/)?.[1];
  return className !== undefined && file.replace(/\$.*/, '').split('.').at(-1) === className;
}

/** Returns a test's source, or undefined if its file is unchanged or its title is computed at run time. */
export function sourceOf(test: TestResult, sources: Sources): string | undefined {
  const title = titleOf(test.name);
  const own = sources.get(test.file ?? '');
  if (own) return own.textOf(title);
  for (const [path, file] of sources) {
    const text = mayHold(path, test) && file.textOf(title);
    if (text) return text;
  }
  return undefined;
}

/** Whether a changed file has the test's title in it, in whatever syntax. */
export function isWrittenIn(test: TestResult, sources: Sources): boolean {
  const title = titleOf(test.name);
  return (
    sourceOf(test, sources) !== undefined ||
    [...sources].some(([path, { text }]) => mayHold(path, test) && text.includes(title))
  );
}

const CONDITIONAL_SKIP =
  /skip_?(?:if|unless)|runIf|importorskip|\bassum(?:e\w*|ing\w*)\(|(?:Enabled|Disabled)(?:On|If|For)|cfg_attr|\bskip: *(?!true|['"`])\S|\bif\b.*(?:\n.*)?skip/i;

/** Whether a test is skipped only on some machines, as one for Windows is. */
export const skipsOnCondition = (source: string | undefined): boolean => CONDITIONAL_SKIP.test(source ?? '');
