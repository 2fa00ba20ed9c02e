// Compares the linters' results on a change with those on its base.
import type { CommandRecord } from '../execution/sandbox.ts';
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
  /^\s*(?:--> )?[^\s:]+\.\w+[:(]\d+|^\s*\d+:\d+\s+error|^\[warn\] \S+$|^would reformat|^Diff in |\.{3}Failed$/i;

export function findingsIn(output: string): string[] {
  const lines = linesOf(output);
  const placed = lines.filter((line) => FINDING.test(line));
  return (placed.length ? placed : errorsIn(lines)).slice(0, MAX_FINDINGS).map((line) => oneLine(line, 300));
}

export function lintersOf(recipe: Recipe): string[] {
  if (!recipe.lint) return [];
  return isWritten(recipe, 'lint') ? [recipe.lint] : recipe.lint.split('\n');
}

export const hasFailedLint = ({ exitCode, couldNotRun }: LintResult): boolean => exitCode !== 0 && !couldNotRun;

/** `base` holds the base's result for each linter that the change fails. */
export function compareLint(change: LintResult[], base: LintResult[]): LintFindings {
  const found: LintFindings = { passed: [], failed: [], alreadyFailing: [], notRun: [] };
  for (const { command, exitCode, output, findings, couldNotRun } of change) {
    const before = base.find((each) => each.command === command);
    const record = { command, exitCode, output };
    const newFindings = before?.exitCode ? beyond(findings, [before.findings], withoutNoise) : findings;
    if (exitCode === 0) found.passed.push(command);
    else if (couldNotRun) found.notRun.push(record);
    else if (before && hasFailedLint(before) && !newFindings.length) found.alreadyFailing.push(command);
    else found.failed.push({ ...record, newFindings: newFindings.slice(0, SHOWN_FINDINGS) });
  }
  return found;
}
