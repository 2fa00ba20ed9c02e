import { compareLint, hasFailedLint, type LintFindings, lintersOf } from '../../domain/evidence/lint.ts';
import type { EvidenceContext } from '../context.ts';
import { BASE } from '../runs/clean-check.ts';
import { lintSide } from '../runs/lint.ts';
import type { Side } from '../runs/side.ts';
import { CHANGE, type Sides } from './change.ts';

export interface Linted {
  lint: LintFindings;
  /** The base's linters that the change has taken out of CI, and would fail. */
  dropped: string[];
}

/** Lints the change, and the base only with the linters that the change fails. */
export async function lintChange(context: EvidenceContext, sides: Sides<Side>): Promise<Linted | undefined> {
  const own = lintersOf(sides.change.recipe);
  const all = [...new Set([...own, ...lintersOf(sides.base.recipe)])];
  if (!all.length) return undefined;
  const onChange = await lintSide(context, sides.change, all, CHANGE);
  // A linter may depend on a build that comes before it, so the base runs the same commands up to the last failure.
  const needed = all.slice(0, onChange.findLastIndex(hasFailedLint) + 1);
  const onBase = await lintSide(context, sides.base, needed, BASE);
  const compare = (isOwn: boolean): LintFindings =>
    compareLint(
      onChange.filter(({ command }) => own.includes(command) === isOwn),
      onBase,
    );
  return { lint: compare(true), dropped: compare(false).failed.map(({ command }) => command) };
}
