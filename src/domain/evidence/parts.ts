// Splits a change to shipped code into parts that can be reverted one at a time, to see whether a test covers each.
import { codeLinesOf, type Hunk, linesIn } from './hunks.ts';
import { withoutAnnotations, withoutCasts } from './type-syntax.ts';

/** One block of changed lines, or a whole file that is added or removed. */
export interface Edit extends Hunk {
  path: string;
  /** The edit's lines of code before and after, without comments. */
  removed: string;
  added: string;
  /** The edit changes only imports, types or formatting, so no test could detect it. */
  isInert: boolean;
}

/** Edits that only work together. */
export type Part = Edit[];

export interface EditedFile {
  path: string;
  before: string;
  after: string;
  hunks: Hunk[];
}

/** Edits within this many lines may be two halves of one statement, such as a `try` and its `catch`. */
const NEAR_LINES = 15;

/** Matches imports and type declarations, including those that span several lines. */
const INERT_STATEMENT = new RegExp(
  [
    /^[ \t]*(?:import|from [\w.]+ import) *\([^)]*\)/,
    /^[ \t]*(?:import|export)(?: type)? (?:\w+, )?\{[^}]*\}(?: from .*|;?$)/,
    /^[ \t]*(?:pub(?:\(\w+\))? )?use [^;]*;/,
    /^[ \t]*(?:import|from [\w.]+ import|#include|package|(?:pub )?mod \w+;|export \* from)\b.*/,
    /^(?:const|let|var) (?:\{[^}]*\}|\w+) = require\([^)]*\)[\w.]*;?$/,
    /^(?:export )?(?:declare )?(?:interface .*\{|type \w+.*[={]$)(?:\n[ \t].*|\n$)*(?:\n\};?)?/,
    /^(?:export )?type \w+(?:<.*>)? = .*/,
    /^if (?:\w+\.)?TYPE_CHECKING:(?:\n[ \t].*|\n$)*/,
    /^[ \t]*@(?:\w+\.)?overload\n(?:.*\n){0,40}?.*\.\.\.$/,
    /^__all__ = [[(][^\])]*[\])]|^[ \t]*(?:@(?:Override|SuppressWarnings|Deprecated)\b|#\[(?:allow|inline|must_use|doc)\b).*/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'gm',
);

const BARE_ANNOTATION = /^ +(?!else|try|finally|except)\w+: [\w"'][^=(\n]*(?<![,:{[])$(?!\n\s*\|)/gm;

/** Tokenizes code, ignoring quote style, trailing commas, semicolons and line breaks. Python's indentation is kept. */
function tokensOf(path: string, code: string): string[] {
  const indent = path.endsWith('.py') ? (code.match(/^ +/)?.[0] ?? '') : '';
  const plain = code.replace(/,(?=\s*[)\]}])|;$/gm, '');
  const tokens = plain.match(/"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|\w+|\S/g) ?? [];
  return [indent, ...tokens.map((token) => token.replace(/^'(.*)'$/, '"$1"'))].filter(Boolean);
}

/** Matches a function or a type in its first or second group, and a variable in its third or fourth. */
const DECLARATION =
  /\b(?:def|func(?:tion)?|fn|class|struct|enum)\s+(?:\([^)]*\) )?(\w+)|(\w+)\s*\([^()]*\)(?: throws [\w, ]+)?\s*\{|\b(?:const|let|var)\s+(\w+)|(\w+)\s*:?=(?!=)/g;

export const namesIn = (code: string): Set<string> =>
  new Set(code.replace(/"[^"\n]*"|'[^'\n]*'/g, '').match(/[A-Za-z_]\w*/g));

function editsOf({ path, before, after, hunks }: EditedFile): Edit[] {
  const [old = [], now = []] = [before, after].map((text) => codeLinesOf(path, text));
  const blanked = (lines: string[]): string[] =>
    withoutCasts(path, lines.join('\n'))
      .replace(INERT_STATEMENT, (statement) => statement.replace(/[^\n]/g, ''))
      .replace(BARE_ANNOTATION, (line) => (path.endsWith('.py') ? '' : line))
      .split('\n');
  const [liveOld = [], liveNow = []] = [old, now].map(blanked);
  const textIn = (lines: string[], range: Hunk['before']): string => linesIn(lines, range).filter(Boolean).join('\n');
  const meaningOf = (code: string): string => tokensOf(path, withoutAnnotations(path, code)).join(' ');
  return hunks
    .map((hunk) => ({
      ...hunk,
      path,
      removed: textIn(old, hunk.before),
      added: textIn(now, hunk.after),
      isInert: meaningOf(textIn(liveOld, hunk.before)) === meaningOf(textIn(liveNow, hunk.after)),
    }))
    .filter(({ removed, added }) => removed !== added);
}

/** Joins the edits that have a key in common. */
function joined(edits: Edit[], keysOf: (edit: Edit) => string[]): Part[] {
  let groups: { edits: Edit[]; keys: Set<string> }[] = [];
  for (const edit of edits) {
    const keys = keysOf(edit);
    const related = groups.filter((group) => keys.some((key) => group.keys.has(key)));
    const merged = {
      edits: [...related.flatMap((group) => group.edits), edit],
      keys: new Set([...related.flatMap((group) => [...group.keys]), ...keys]),
    };
    groups = [...groups.filter((group) => !related.includes(group)), merged];
  }
  return groups.map((group) => group.edits);
}

export class Parts {
  /** The parts that may alter behaviour. Renames, moves and inert edits are left out. */
  readonly all: Part[];
  readonly #edits: Edit[];
  readonly #before: Set<string>;
  readonly #after: Set<string>;

  constructor(files: EditedFile[]) {
    const namesOn = (side: 'before' | 'after'): Set<string> =>
      namesIn(files.flatMap((file) => codeLinesOf(file.path, file[side])).join('\n'));
    this.#before = namesOn('before');
    this.#after = namesOn('after');
    this.#edits = files.flatMap(editsOf);
    // Group the edits that must be reverted together: those that remove the same name, both ends of a move, and a new
    // variable with its uses.
    const variables = new Set(
      this.#edits.flatMap((edit) => this.#declaredIn(edit).variables.map((name) => `${edit.path}:${name}`)),
    );
    const keysOf = (edit: Edit): string[] => [
      ...this.#goneIn(edit),
      ...this.#movedIn(edit),
      ...this.#newIn(edit)
        .map((name) => `${edit.path}:${name}`)
        .filter((key) => variables.has(key)),
    ];
    this.all = joined(this.#edits, keysOf).filter((part) => !this.#isRefactoring(part));
  }

  #goneIn({ removed }: Edit): string[] {
    return [...namesIn(removed)].filter((name) => !this.#after.has(name));
  }

  #newIn({ added }: Edit): string[] {
    return [...namesIn(added)].filter((name) => !this.#before.has(name));
  }

  #movedIn({ removed, added }: Edit): string[] {
    const code = removed && added ? '' : removed || added;
    return code.includes('\n') ? [code.replace(/\s+/g, ' ').trim()] : [];
  }

  /** Whether the part only renames things, or moves code to another file. */
  #isRefactoring(part: Part): boolean {
    const live = part.filter(({ isInert }) => !isInert);
    const shapeOf = (side: 'removed' | 'added', names: Set<string>): string => {
      const shapes = live.map((edit) =>
        tokensOf(edit.path, edit[side]).map((token) => (/^[A-Za-z_]/.test(token) && !names.has(token) ? '_' : token)),
      );
      return shapes
        .map((tokens) => tokens.join(' '))
        .sort()
        .join('\n');
    };
    // Replacing one name with another in a single place, such as `round` with `floor`, is not a rename.
    const isSpread =
      part.length > 1 && live.some((edit) => !edit.removed || Object.values(this.#declaredIn(edit)).flat().length > 0);
    return live.length === 0 || (isSpread && shapeOf('removed', this.#after) === shapeOf('added', this.#before));
  }

  /** The new names that an edit declares. Types count as functions. */
  #declaredIn(edit: Edit): { functions: string[]; variables: string[] } {
    const matches = [...edit.added.matchAll(DECLARATION)];
    const among = (names: (string | undefined)[]): string[] => this.#newIn(edit).filter((name) => names.includes(name));
    return {
      functions: among(matches.flatMap((match) => match.slice(1, 3))),
      variables: among(matches.flatMap((match) => match.slice(3))),
    };
  }

  /** Says whether the tests or other edits use a function that the part declares, and so would not build without it. */
  isNeededBy(part: Part, tests: ReadonlySet<string>): 'tests' | 'code' | undefined {
    const declared = part.flatMap((edit) => this.#declaredIn(edit).functions);
    if (declared.some((name) => tests.has(name))) return 'tests';
    const usedElsewhere = new Set(this.#edits.flatMap((edit) => (part.includes(edit) ? [] : this.#newIn(edit))));
    return declared.some((name) => usedElsewhere.has(name)) ? 'code' : undefined;
  }

  /**
   * Extends a part with the edits that it may need in order to build: those nearby, and those that share a new name.
   */
  withCompanions(part: Part): Part {
    const names = new Set(part.flatMap((edit) => this.#newIn(edit)));
    const isNear = (edit: Edit): boolean =>
      part.some(({ path, after }) => path === edit.path && Math.abs(after.start - edit.after.start) <= NEAR_LINES);
    return this.#edits.filter(
      (edit) => part.includes(edit) || isNear(edit) || this.#newIn(edit).some((name) => names.has(name)),
    );
  }
}
