// Finds the sections of a manifest, Makefile or source file that test or lint the code, as opposed to building it.
import { stringify } from 'safe-stable-stringify';
import { scriptsIn } from '../reports/package-scripts.ts';
import { isCheckScript } from './file-kinds.ts';
import { linesOf } from './hunks.ts';

interface Section {
  /** Missing for a section that does not test or lint. */
  key?: string;
  text: string;
}

const MANIFEST = /(^|\/)package\.json$/;
const MAKEFILE = /(^|\/)(GNUmakefile|[Mm]akefile)$/;
const WITH_HEADINGS = /(^|\/)(pyproject\.toml|setup\.cfg|Cargo\.toml)$/;

const JUDGING_FIELDS = ['jest', 'mocha', 'ava', 'tap', 'c8', 'nyc', 'eslintConfig', 'xo', 'prettier', 'standard'];
const JUDGING_HEADING =
  /^\[+(?:tool[.:])?(?:pytest|coverage|ruff|mypy|pyright|tox|flake8|pylint|black|isort|(?:workspace\.)?lints)\b/;
const JUDGING_VARIABLE = /TEST|LINT|CHECK|MAKEFLAGS|SHELLFLAGS|^\.IGNORE$/i;
/** Build scripts are ignored: a change may need a different build, and that does not weaken the check. */
const BUILDS = /^(?:pre|post)?(?:build|compile|bundle|generate|prepare|install|clean|all$)|[./%]/;

export const hasJudgingSections = (path: string): boolean =>
  [MANIFEST, MAKEFILE, WITH_HEADINGS, /\.rs$/].some((pattern) => pattern.test(path));

/** Splits a text before each line that `headingOf` has a name for. */
function split(text: string, headingOf: (line: string) => string | undefined): { name: string; text: string }[] {
  const sections = [{ name: '', text: '' }];
  let isContinued = false;
  for (const line of linesOf(text)) {
    const name = isContinued ? undefined : headingOf(line);
    if (name !== undefined) sections.push({ name, text: '' });
    (sections.at(-1) as { text: string }).text += line;
    isContinued = /\\\r?\n$/.test(line);
  }
  return sections;
}

const splitMakefile = (text: string): ReturnType<typeof split> =>
  split(text, (line) => line.match(/^(?:export )?([\w./%-]+)[\w ./%-]*(?::|[?+]?=)/)?.[1]);

/** A file's named commands: a manifest's scripts, or a Makefile's rules with their prerequisites. */
function scriptsOf(path: string, text: string): Map<string, string> {
  if (MANIFEST.test(path)) return scriptsIn(text);
  const rules = MAKEFILE.test(path) ? splitMakefile(text).filter(({ name }) => name) : [];
  return new Map(rules.map(({ name, text: rule }) => [name, rule.replace(/^[^:=]*[:=]+/, '')]));
}

/** Returns the scripts that `commands` call, directly or through other scripts. */
function reached(scripts: Map<string, string>, commands: string): Map<string, string> {
  const found = new Map<string, string>();
  const texts = [commands];
  for (const text of texts) {
    const words = text.replace(/\bnpm:/g, '').match(/[\w:*.-]+/g) ?? [];
    const isNamed = (name: string): boolean =>
      words.some((word) => word === name || (word.endsWith(':*') && name.startsWith(word.slice(0, -1))));
    for (const [name, body] of scripts) {
      if (found.has(name) || BUILDS.test(name) || !(isNamed(name) || isNamed(name.replace(/^(pre|post)/, ''))))
        continue;
      found.set(name, body);
      texts.push(body);
    }
  }
  return found;
}

/** The words of a command, each as it would name a file from the top folder. */
export const wordsOf = (commands: string): Set<string> =>
  new Set(commands.split(/[\s'"=;&|<>()]+/).map((word) => word.replace(/^\.\//, '')));

export const isShellCheck = (path: string): boolean => /\.(ba)?sh$|(^|\/)[^./]+$/.test(path) && isCheckScript(path);

const RUNS_SUBFOLDERS = /\s-(r|ws?|C)\b|--(recursive|filter)|\b(workspaces?|turbo|nx|lerna)\b|\$[({]MAKE\b/;

/** A subfolder's scripts, such as an example's, are a part of the check only if the check goes there. */
function entersFolderOf(path: string, commands: string): boolean {
  const folder = path.replace(/\/?[^/]*$/, '');
  return commands.includes(folder) || RUNS_SUBFOLDERS.test(commands);
}

/** Returns the check command followed by the bodies of the scripts that it calls in these files. */
export function expandCheck(check: string, files: ReadonlyMap<string, string>): string {
  // A Makefile, a manifest's scripts and shell scripts may all call each other.
  for (let commands = check; ; ) {
    const words = wordsOf(commands);
    const scripts = [...files].flatMap(([path, text]) =>
      entersFolderOf(path, commands) ? [scriptsOf(path, text)] : [],
    );
    const shell = [...files].flatMap(([path, text]) => (isShellCheck(path) && words.has(path) ? text : []));
    const expanded = [check, ...scripts.flatMap((own) => [...reached(own, commands).values()]), ...shell].join('\n');
    if (expanded.length === commands.length) return expanded;
    commands = expanded;
  }
}

/** Rust keeps unit tests in a module inside the file that they test. */
function rustSections(text: string): Section[] {
  const module =
    /^#\[cfg\((?:all\()?test\b.*\r?\n(?:#.*\r?\n)*(?:pub(?:\(\w+\))? )?mod (\w+) \{[\s\S]*?^\}(?:\r?\n|$)/gm;
  const sections: Section[] = [];
  let at = 0;
  for (const match of text.matchAll(module)) {
    sections.push({ text: text.slice(at, match.index) }, { key: match[1], text: match[0] });
    at = match.index + match[0].length;
  }
  return [...sections, { text: text.slice(at) }];
}

function sectionsOf(path: string, text: string, commands: string): Section[] {
  if (path.endsWith('.rs')) return rustSections(text);
  const isMakefile = MAKEFILE.test(path);
  const targets = reached(scriptsOf(path, text), commands);
  const judges = (name: string): boolean =>
    isMakefile
      ? targets.has(name) || (name === name.toUpperCase() && JUDGING_VARIABLE.test(name))
      : JUDGING_HEADING.test(name);
  const sections = isMakefile ? splitMakefile(text) : split(text, (line) => line.match(/^\[+[\w.:"' -]+\]+/)?.[0]);
  return sections.map(({ name, text: own }) => ({ key: judges(name) ? name : undefined, text: own }));
}

function manifestWithJudgesOf(text: string, other: string, commands: string): string {
  type Manifest = Record<string, unknown> & { scripts?: object };
  try {
    const [own, theirs] = [text, other].map((json) => JSON.parse(json.slice(json.indexOf('{'))) as Manifest);
    const theirScripts = scriptsIn(JSON.stringify(theirs));
    const names = [
      ...reached(theirScripts, commands).keys(),
      ...reached(scriptsIn(JSON.stringify(own)), commands).keys(),
    ];
    const scripts = { ...own?.scripts, ...Object.fromEntries(names.map((name) => [name, theirScripts.get(name)])) };
    const fields = Object.fromEntries(JUDGING_FIELDS.map((field) => [field, theirs?.[field]]));
    const merged = { ...own, ...fields, ...(names.length && { scripts }) };
    return stringify(merged) === stringify(own) ? text : `${JSON.stringify(merged, null, 2)}\n`;
  } catch {
    // The check itself will say what is wrong with the manifest.
    return text;
  }
}

/** Returns `text` with its test and lint sections replaced by those of `other`. `commands` is from `expandCheck`. */
export function withJudgesOf(path: string, text: string, other: string, commands: string): string {
  if (MANIFEST.test(path)) return manifestWithJudgesOf(text, other, commands);
  const theirs = sectionsOf(path, other, commands).filter(({ key }) => key);
  const kept = sectionsOf(path, text, commands).map(({ key, text: own }) => {
    if (!key) return own;
    const at = theirs.findIndex((section) => section.key === key);
    const [replacement] = at < 0 ? [] : theirs.splice(at, 1);
    return replacement?.text.trim() === own.trim() ? own : (replacement?.text.replace(/(?<!\n)$/, '\n') ?? '');
  });
  return [...kept, ...theirs.map((section) => `\n${section.text}`)].join('');
}

const LAUNCHERS =
  /^(?:\w+=\S*|-\S*|npx|npm|pnpm|yarn|bun|run|exec|sh|bash|node|python3?|uv|poetry|make|go|cargo|\$\(\w+\))$/;
const JUDGES =
  /test|lint|check|vet|clippy|fmt|format|prettier|tsc|tsd|mypy|pyright|ruff|flake8|biome|\bxo\b|standard|jest|mocha|\bava\b/i;

/** Returns the test and lint commands whose failure fails the check, each with its program's name. */
function enforcedIn(commands: string): { program: string; command: string }[] {
  const lines = commands.replace(/\\\r?\n/g, ' ').split('\n');
  const enforced = lines.filter((line) => !/^\s*#|^\t@?-|;\s*(?:true|exit 0)\s*$/.test(line));
  return enforced
    .flatMap((line) => (/\|\|\s*(?:true|:|exit 0|echo\b)[^&]*$/.test(line) ? [] : line.split(/&&|;/)))
    .flatMap((part) => {
      const command = part.replace(/^[\s@(]+/, '').trim();
      const program = command.split(/\s+/).find((word) => !LAUNCHERS.test(word) || word === '--test');
      return program && JUDGES.test(program) ? [{ program, command }] : [];
    });
}

/** Returns the commands that the check no longer enforces, or none if a new command may have replaced them. */
export function droppedCommands(before: string, after: string): string[] {
  const programsIn = (commands: string): Set<string> => new Set(enforcedIn(commands).map(({ program }) => program));
  const earlier = programsIn(before);
  const later = programsIn(after);
  if ([...later].some((program) => !earlier.has(program))) return [];
  return [...new Set(enforcedIn(before).flatMap(({ program, command }) => (later.has(program) ? [] : command)))];
}
