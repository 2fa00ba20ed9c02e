const CONFLICT = /conflict|conflit|konflikt|冲突|競合|конфликт/i;
const REFUSED =
  /\b(?:don['’]?t|do not|never|without|no need to|ignor\w+|leave)\b[^.!?\n]{0,30}?\b(?:conflict|merg|rebas)/i;

/** Whether a writer's request asks for the base to be merged into the pull request. */
export function asksForMerge(text: string, base: string, hasConflicts: boolean): boolean {
  if (REFUSED.test(text)) return false;
  if (hasConflicts && (CONFLICT.test(text) || /\bmergeable\b/i.test(text))) return true;
  const prose = text.toLowerCase().replaceAll('`', '').replaceAll('origin/', '');
  const ofBase = [
    ...prose.matchAll(
      /\b(?:merge(?: in)?|(?:sync|up to date|up-to-date|update (?:it|this)) with) (?:the )?(?:latest )?([\w./-]*\w)/g,
    ),
  ];
  return (
    ofBase.some(([, name]) => name === 'base' || name === base.toLowerCase()) ||
    /^(?:please )?rebase\b|\brebase (?:it|this|on|onto|please)\b|\bupdate (?:the|this) branch\b/.test(prose)
  );
}
