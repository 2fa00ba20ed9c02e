const CONFLICT = /conflict|conflit|konflikt|冲突|競合|конфликт|\bmergeable\b|\bcan(?:not|['’]?t) be merged/;
const REFUSAL = /\b(?:don['’]?t|do not|never|without|no need to|instead of|ignor\w+|leave)\b.*/;
const QUESTION =
  /^\s*(?:what|why|where|which|how|when|did|does|is|are|has|have|was|were|should|explain|after|if|once)\b/;
const BRANCH_TAKEN =
  /\b(?:merge(?: in)?|pull in|update from|(?:sync|up to date|up-to-date|update (?:it|this)) with) (?:the )?(?:latest )?([\w./-]*\w)/g;
const UPDATE =
  /(?:^\s*|\b(?:please|you|just|also|then|and|needs a) )rebase\b|\brebase (?:it|this|on|onto|please)\b|\bupdate (?:the|this) branch\b|\b(?:branch|pr|pull request) up[ -]to[ -]date\b/;

/** Splits a request into clauses, dropping negated parts ("don't rebase") and the location lines of review threads. */
const clausesOf = (text: string): string[] =>
  text
    .replace(/^Review thread \d+, on .*/gm, '')
    .toLowerCase()
    .replace(/`|origin\//g, '')
    .split(/[.!?,;:](?:\s|$)|\n| but /)
    .map((clause) => clause.replace(REFUSAL, ''));

/** Whether a writer's request asks for the base to be merged into the pull request. */
export function asksForMerge(text: string, base: string, hasConflicts: boolean): boolean {
  const namesBase = (clause: string): boolean =>
    [...clause.matchAll(BRANCH_TAKEN)].some(([, name]) => name === 'base' || name === base.toLowerCase());
  return clausesOf(text).some(
    (clause) =>
      (hasConflicts && CONFLICT.test(clause)) || (!QUESTION.test(clause) && (namesBase(clause) || UPDATE.test(clause))),
  );
}

/** Returns true if every clause of the request is a question, so that it asks for no action. */
export const onlyAsksAbout = (text: string): boolean =>
  clausesOf(text).every((clause) => !clause.trim() || QUESTION.test(clause));
