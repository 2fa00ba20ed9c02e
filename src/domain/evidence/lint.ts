// Compares the linters' results on a change with those on its base.
import { type CommandRecord, INSIDE } from '../execution/sandbox.ts';
import { isWritten } from '../recipe/candidates.ts';
import type { Recipe } from '../recipe/recipe.ts';
import { linesOf } from '../reports/report.ts';
import { oneLine } from '../text/clip.ts';
import { beyond, errorsIn, withoutNoise } from '../thread/ci-failures.ts';

/** One run of one linter. */
export interface LintResult extends CommandRecord {
  /** The lines of its whole output that each report a problem. */
  findings: string[];
  /** What it failed with, if it could not run or found fault with no file. */
  problem?: string;
  /** It is not installed, needs a host that it may not reach, or was stopped. */
  couldNotRun: boolean;
  /** The network, a time limit or an outdated install was in its way, so the files may not be to blame. */
  isHindered: boolean;
}

export interface LintFindings {
  passed: string[];
  /** Linters that only the change fails, or with findings that the base does not have. */
  failed: (CommandRecord & { newFindings: string[] })[];
  alreadyFailing: string[];
  notRun: (CommandRecord & Pick<LintResult, 'problem'>)[];
}

const MAX_FINDINGS = 5000;
const SHOWN_FINDINGS = 30;
const MAX_FOLDERS = 12;

/** A place in a file, or a file that a formatter would change. */
const FINDING =
  /^\s*[^\s:]+\.\w+[:(]\d+|^::(error|warning) |^\[warn\] \S+$|^(would reformat|Diff in|Fixing)\b|^\S+\.\w+ \S+ .*━|\.{3}Failed$/i;
/** A line that is about one file begins with its path, after at most some symbols and a word such as `ERROR:`. */
const LEADING_PATH = /^[^\w."']{0,20}(?:\w+[:\]] +)?(?:\.\/)?([\w@.][\w@./+-]*)/;
const IS_CLEAN = /\b(unchanged|already|ok|passed)\b/i;
const DIFF_HEADER = /^\+\+\+ (?:b\/)?(\S+)/;
/** Ruff and Clippy print the place below the message. */
const PLACE_BELOW = /^\s*--> (\S+:\d+\S*)/;
/** ESLint and Stylelint print a file's findings in rows below its name. */
const ROW = /^\s+(\d+:\d+\s+(?:error|warning|[✖⚠]).*)/;
const RELATIVE_PATH = /(?<![^\s=('"`])[^\s:=,('"`/][^\s:=,('"`]*\.[a-z]\w*/gi;

/** A linter that runs in a subfolder prints only the end of a path. */
function endsOf(path: string): string[] {
  const parts = path.split('/').slice(-MAX_FOLDERS);
  return [path, ...parts.map((_, index) => parts.slice(index).join('/'))];
}

/** Returns the findings in the forms that are known, each with its file and its message. */
function placedIn(lines: string[]): string[] {
  let heading = '';
  return lines.flatMap((line, index) => {
    const [place, row, changed] = [PLACE_BELOW, ROW, DIFF_HEADER].map((pattern) => line.match(pattern)?.[1]);
    if (place) return `${place} ${lines[index - 1] ?? ''}`;
    if (row) return `${heading}:${row}`;
    if (/^\S/.test(line)) heading = line;
    return changed ?? (FINDING.test(line) ? line : []);
  });
}

/** Returns the other lines that are about one of these files. Before a diff, a formatter may list clean files too. */
function aboutFiles(lines: string[], paths: string[]): string[] {
  if (lines.some((line) => DIFF_HEADER.test(line))) return [];
  const files = new Set(paths.flatMap(endsOf).filter((path) => /[./]/.test(path)));
  return lines.filter((line) => {
    const [start = '', path = ''] = line.match(LEADING_PATH) ?? [];
    return (
      files.has(path) && !IS_CLEAN.test(line.slice(start.length)) && !FINDING.test(line) && !PLACE_BELOW.test(line)
    );
  });
}

/** Returns an error with the indented line after it, which often gives its cause. */
function withCause(error: string, lines: string[]): string {
  const next = lines[lines.indexOf(error) + 1] ?? '';
  return oneLine(/^\s/.test(next) ? `${error} ${next}` : error, 300);
}

/** Reads the output of a linter that failed on a tree with these paths. */
export function readFailure(output: string, paths: string[]): Pick<LintResult, 'findings' | 'problem'> {
  const lines = linesOf(output.replaceAll(`${INSIDE.files}/`, ''));
  const placed = placedIn(lines);
  const named = aboutFiles(lines, paths);
  // In an unknown form, the lines that name a file may be only some of the findings.
  const counted = new Set(named);
  const errors = placed.length ? [] : errorsIn(lines).filter((line) => !counted.has(line));
  return {
    findings: [...placed, ...named, ...errors].slice(0, MAX_FINDINGS).map((line) => oneLine(line, 300)),
    problem: placed.length || named.length ? undefined : withCause(errors[0] ?? 'no output', lines),
  };
}

/** The paths are kept whole, since a number in one is no noise. */
const keyOf = (finding: string): string => `${finding.match(RELATIVE_PATH) ?? ''} ${withoutNoise(finding)}`;

/** Renames the paths in a finding, also where a linter in a subfolder prints only their ends. */
function afterRenames(finding: string, renames: ReadonlyMap<string, string>): string {
  return finding.replace(RELATIVE_PATH, (written) => {
    const path = written.replace(/^\.\//, '');
    const from = renames.has(path) ? path : [...renames.keys()].find((old) => old.endsWith(`/${path}`));
    const to = from && renames.get(from)?.slice(from.length - path.length);
    return to ? written.slice(0, -path.length) + to : written;
  });
}

export function lintersOf(recipe: Recipe): string[] {
  if (!recipe.lint) return [];
  return isWritten(recipe, 'lint') ? [recipe.lint] : recipe.lint.split('\n');
}

/** `base` holds the base's result for each linter that the change does not pass. `renames` maps old paths to new. */
export function compareLint(
  change: LintResult[],
  base: LintResult[],
  renames: ReadonlyMap<string, string> = new Map(),
): LintFindings {
  const found: LintFindings = { passed: [], failed: [], alreadyFailing: [], notRun: [] };
  for (const { command, exitCode, output, findings, problem, couldNotRun, isHindered } of change) {
    const before = base.find((each) => each.command === command && !each.couldNotRun);
    const record = { command, exitCode, output };
    const old = before?.findings.map((finding) => afterRenames(finding, renames)) ?? [];
    const newFindings = couldNotRun ? [] : beyond(findings, [old], keyOf);
    const failsAsBefore = before?.exitCode && !couldNotRun && !newFindings.length;
    if (exitCode === 0) found.passed.push(command);
    // A linter that runs on the base, and that nothing hinders here, was broken by the change.
    else if (couldNotRun && (isHindered || !before)) found.notRun.push({ ...record, problem });
    // A failure that names no file is most likely the linter's own, so it does not show that there is nothing new.
    else if (failsAsBefore && problem) found.notRun.push({ ...record, problem });
    else if (failsAsBefore) found.alreadyFailing.push(command);
    else found.failed.push({ ...record, newFindings: newFindings.slice(0, SHOWN_FINDINGS) });
  }
  return found;
}
