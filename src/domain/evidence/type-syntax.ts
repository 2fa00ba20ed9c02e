// Removes types from Python and TypeScript code, so that an edit to types alone can be told from one to behaviour.
import { STRING } from './hunks.ts';

const TYPESCRIPT = /\.[cm]?tsx?$/;

/** Matches up to the bracket that closes the first one, so that the code after a type is not taken for a part of it. */
function bracketed(open: string, close: string, depth = 4): string {
  const inner = depth > 1 ? `|${bracketed(open, close, depth - 1)}` : '';
  return `${open}(?:[^${open}${close}=\\n]${inner})*${close}`;
}

const TYPE = `["']?[\\w.]+(?:${bracketed('<', '>')})?(?:${bracketed('\\[', '\\]')})*["']?`;
const UNION = `${TYPE}(?: \\| ${TYPE})*`;

const CASTS = `(?: as (?:readonly )?${UNION})+`;
/** After these, a parenthesis belongs to a call or a statement, and is not there for the sake of a cast. */
const NEEDS_PARENTHESES = /[\w$)\]>.!]|\b(?:if|while|switch) /.source;
/** Matches a string in its first group, a name that is cast inside parentheses in its second, or any other cast. */
const STRING_OR_CAST = new RegExp(
  `(${STRING}|\`[^\`]*\`)|(?<!${NEEDS_PARENTHESES})\\(([\\w$.]+)${CASTS}\\)|${CASTS}`,
  'g',
);

/** Takes a whole file, since a hunk may lie inside a string of several lines. Every line keeps its number. */
export function withoutCasts(path: string, text: string): string {
  if (!TYPESCRIPT.test(path)) return text;
  return text.replace(STRING_OR_CAST, (_, string?: string, name?: string) => string ?? name ?? '');
}

/** Matches an assigned object in its first group, or a type after a parameter, a variable or a signature. */
const OBJECT_OR_ANNOTATION = new RegExp(`( = \\{(?:.*\\}|.*))|(?:(?<=\\w\\??|\\)): | -> )${UNION}`, 'g');
/** The lines in which a colon can introduce a type. In TypeScript, `name: value,` could be an object's property. */
const TYPED_LINES = [
  { files: /\.py$/, lines: /\bdef |^\s*\)|^\s*\*{0,2}[\w.]+: [A-Za-z]/ },
  {
    files: TYPESCRIPT,
    lines: /\bfunction\b|\b(?:const|let) \w+:|^\s*\)|^\s*\w+(?:\?: |: (?:string|number|boolean|unknown)\b|: .*;$)/,
  },
];

/** Modifiers matter only to the compiler, so no test can detect a change to them. */
const MODIFIER = /\b(?:public|protected|private|static|final|readonly|pub(?:\(\w+\))?) /g;

export function withoutAnnotations(path: string, code: string): string {
  const typed = TYPED_LINES.find(({ files }) => files.test(path))?.lines;
  const strip = (line: string): string =>
    line.length < 500 && typed?.test(line) ? line.replace(OBJECT_OR_ANNOTATION, '$1') : line;
  // A long union is written with one member on each line.
  return code
    .replace(/\n\s*\| /g, ' | ')
    .split('\n')
    .map(strip)
    .join('\n')
    .replace(MODIFIER, '');
}
