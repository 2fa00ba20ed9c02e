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
  notRun: CommandRecord[];
}

const MAX_FINDINGS = 5000;
const SHOWN_FINDINGS = 30;

/** A place in a file, or a file that a formatter would change. */
const FINDING =
  /^\s*[^\s:]+\.\w+[:(]\d+|^::(error|warning) |^\[warn\] \S+$|^(would reformat|Diff in|Fixing)\b|^\S+\.\w+ \S+ .*━|\.{3}Failed$/i;
/** Ruff and Clippy print the place below the message. */
const PLACE_BELOW = /^\s*--> (\S+:\d+\S*)/;
/** ESLint and Stylelint print a file's findings in rows below its name. */
const ROW = /^\s+(\d+:\d+\s+(?:error|warning|[✖⚠]).*)/;
const RELATIVE_PATH = /(?<![^\s=('"`])[^\s:=,('"`/][^\s:=,('"`]*\.[a-z]\w*/gi;

/** Returns one line for each problem, with its file and its message. */
export function findingsIn(output: string): string[] {
  const lines = linesOf(output.replaceAll(`${INSIDE.files}/`, ''));
  let heading = '';
  const placed = lines.flatMap((line, index) => {
    const [place, row] = [PLACE_BELOW, ROW].map((pattern) => line.match(pattern)?.[1]);
    if (place) return `${place} ${lines[index - 1] ?? ''}`;
    if (row) return `${heading}:${row}`;
    if (/^\S/.test(line)) heading = line;
    return FINDING.test(line) ? line : [];
  });
  return (placed.length ? placed : errorsIn(lines)).slice(0, MAX_FINDINGS).map((line) => oneLine(line, 300));
}

/** The paths are kept whole, since a number in one is no noise. */
const keyOf = (finding: string): string => `${finding.match(RELATIVE_PATH) ?? ''} ${withoutNoise(finding)}`;

/** A linter that runs in a subfolder prints only the end of a path. */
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
  for (const { command, exitCode, output, findings, couldNotRun, isHindered } of change) {
    const before = base.find((each) => each.command === command && !each.couldNotRun);
    const record = { command, exitCode, output };
    const old = before?.findings.map((finding) => afterRenames(finding, renames)) ?? [];
    const newFindings = couldNotRun ? [] : beyond(findings, [old], keyOf);
    if (exitCode === 0) found.passed.push(command);
    // A linter that runs on the base, and that nothing hinders here, was broken by the change.
    else if (couldNotRun && (isHindered || !before)) found.notRun.push(record);
    else if (before?.exitCode && !couldNotRun && !newFindings.length) found.alreadyFailing.push(command);
    else found.failed.push({ ...record, newFindings: newFindings.slice(0, SHOWN_FINDINGS) });
  }
  return found;
}
