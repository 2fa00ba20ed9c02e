import { expandCheck, hasJudgingSections, withJudgesOf } from '../../domain/evidence/check-definition.ts';
import { compareLint, type LintFindings, type LintResult, lintersOf } from '../../domain/evidence/lint.ts';
import type { EvidenceContext } from '../context.ts';
import { BASE, CHANGE } from '../runs/clean-check.ts';
import { lintSide } from '../runs/lint.ts';
import type { Side } from '../runs/side.ts';
import { asOnBase, type Change, mixtureOf, type Replacement, type Sides } from './change.ts';
import type { ChangedFile } from './changed-files.ts';

export interface Linted {
  lint: LintFindings;
  /** The base's linters that the change has taken out of CI, and would fail. */
  dropped: string[];
}

/** Lints the base with the linters that `results` do not pass, and returns a function that compares with it. */
async function againstBase(
  context: EvidenceContext,
  { base, change }: Sides<Side>,
  results: LintResult[],
): Promise<(some: LintResult[]) => LintFindings> {
  // A linter may depend on a build that comes before it, so the base runs the same commands up to the last failure.
  const last = results.findLastIndex(({ exitCode, isHindered }) => exitCode !== 0 && !isHindered);
  const commands = results.slice(0, last + 1).map(({ command }) => command);
  const onBase = await lintSide(context, base, commands, BASE);
  const renames = last < 0 ? undefined : await context.disk.store.renames(base.files.tree, change.files.tree);
  return (some) => compareLint(some, onBase, renames);
}

/** Lints the change, and the base only with the linters that the change fails. */
export async function lintChange(context: EvidenceContext, sides: Sides<Side>): Promise<Linted | undefined> {
  const own = lintersOf(sides.change.recipe);
  const all = [...new Set([...own, ...lintersOf(sides.base.recipe)])];
  if (!all.length) return undefined;
  const onChange = await lintSide(context, sides.change, all, CHANGE);
  const compareSome = await againstBase(context, sides, onChange);
  const compare = (isOwn: boolean): LintFindings =>
    compareSome(onChange.filter(({ command }) => own.includes(command) === isOwn));
  return { lint: compare(true), dropped: compare(false).failed.map(({ command }) => command) };
}

/** Returns the linters that pass only because the change alters their settings or the scripts behind them. */
export async function loosenedLinters(change: Change): Promise<string[]> {
  const { checker, sides, files } = change;
  const commands = lintersOf(sides.base.recipe);
  const withScripts = (file: ChangedFile): Replacement[] => {
    const { path, before, after, judges } = file;
    if (judges === 'tests') return [];
    if (!hasJudgingSections(path) || before?.text === undefined || after?.text === undefined)
      return judges === 'check' ? [asOnBase(file)] : [];
    const scripts = expandCheck(commands.join('\n'), new Map([[path, before.text]]));
    const text = withJudgesOf(path, after.text, before.text, scripts);
    return text === after.text ? [] : [{ file, version: before, text }];
  };
  const restored = commands.length ? files.all.flatMap(withScripts) : [];
  if (!restored.length) return [];
  const lintWith = async (replacements: Replacement[]): Promise<LintResult[]> => {
    const { tree = '', subject } = await mixtureOf(
      change,
      'change',
      replacements,
      "the change, with the base's settings",
    );
    return lintSide(checker.context, { ...sides.change, files: { ...sides.change.files, tree } }, commands, subject);
  };
  const first = await lintWith(restored);
  // The base's settings may need a file that the change has deleted, and cannot judge anything without it.
  const needed = files.all.filter(({ path, after }) => !after && first.some(({ problem }) => problem?.includes(path)));
  const results = needed.length ? await lintWith([...restored, ...needed.map(asOnBase)]) : first;
  const compare = await againstBase(checker.context, sides, results);
  return compare(results).failed.map(({ command }) => command);
}
