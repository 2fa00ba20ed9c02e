// Splits and normalizes test names from any runner.
import type { TestResult } from '../reports/results.ts';

/** Each pattern matches a parameterized test's name up to its parameters: pytest, Go, unittest and JUnit. */
const FUNCTIONS = [
  /^\S*::[^[ ]+/,
  /^(?:\S+ > )?(?:Test|Example|Fuzz|Benchmark)\w*(?=\/)/,
  /^\w+(?:\.\w+)+(?= [([])/,
  /^.* > \w+(?=(?:\([^()]*\)|\{[^{}]*\})?\[.*\]$|\([\w ,.[\]]*\)$)/,
];

/** The name without a case's parameters. */
export function functionOf(name: string): string {
  for (const pattern of FUNCTIONS) {
    const match = name.match(pattern)?.[0];
    if (match) return match;
  }
  return name;
}

/** What the test is called in its source: a function's own name, or the innermost title. */
export function titleOf(name: string): string {
  const last = functionOf(name).split(' > ').at(-1) ?? '';
  return /^\S*(?:::|\.)\w+$/.test(last) ? last.replace(/^.*[:.]/, '') : last;
}

/** The name of the suite, class or file that holds the test. */
export const parentOf = (name: string): string => functionOf(name).slice(0, -titleOf(name).length);

/** Returns the part of a name that stays the same when the test moves to another file or suite. */
export const ownPartOf = (name: string): string => name.slice(parentOf(name).length);

export const withoutFile = ({ name, file }: TestResult): string => (file ? name.replace(file, '') : name);

const VOLATILE = [
  /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi,
  /\d{1,4}[-/.]\d\d?[-/.]\d{1,4}(?:[T _]\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?Z?)?|\d\d?:\d\d:\d\d(?:[.,]\d+)?/g,
  /\d*\.\d{5,}|\d{5,}/g,
  // Letters and digits that alternate, as in a hash or a random id.
  /(?<![a-z\d])(?=[a-z\d]{6})[a-z]*(?:\d+[a-z]+)+\d*(?![a-z\d])/gi,
];

/** Masks what may differ in each run: ids, dates and times. */
export const withoutVolatile = (text: string): string => VOLATILE.reduce((rest, part) => rest.replace(part, '…'), text);

/** Masks volatile text, and also the row numbers that a runner adds, as in `[numbers2-3]`. */
export function withoutRowNumbers(name: string): string {
  const { length } = functionOf(name);
  return withoutVolatile(name.slice(0, length) + name.slice(length).replace(/(?<=[a-z_#])\d+/gi, ''));
}

export const withoutNumbers = (name: string): string => withoutVolatile(name).replace(/\d+|…/g, '…');

/** Returns a test's failure message without locations, temporary paths or volatile text. Empty if the runner gave none. */
export function failureOf({ message = '' }: TestResult): string {
  const lines = message.split('\n');
  // pytest prints the test's source first, and marks the error's lines. Python's tracebacks end with the error.
  const marked = lines.filter((line) => line.startsWith('E '));
  const said = lines.filter((line) => line.trim() && !/^\s*(?:at |File "|Traceback |❯ )/.test(line));
  const telling = marked.length ? marked : message.startsWith('Traceback') ? said.slice(-1) : said.slice(0, 5);
  return withoutVolatile(telling.join('\n').replace(/\S+\.\w+:\d+(?::\d+)?|\/tmp\/[\w./-]+/g, ''));
}
