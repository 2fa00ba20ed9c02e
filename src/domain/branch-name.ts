export const BRANCH_PREFIX = 'pullhand';
const MAX_SLUG_LENGTH = 40;

function slugOf(title: string): string {
  const words =
    title
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .toLowerCase()
      .match(/[a-z0-9]+/g) ?? [];
  const slug = words.join('-');
  if (slug.length <= MAX_SLUG_LENGTH) return slug || 'change';
  return slug
    .slice(0, MAX_SLUG_LENGTH + 1)
    .replace(/-[^-]*$/, '')
    .slice(0, MAX_SLUG_LENGTH);
}

/** The first name that no branch in `existing` takes or blocks. In git, `a` and `a/b` cannot both exist. */
export function freeBranchName(issue: number, title: string, existing: string[]): string {
  const stem = `${BRANCH_PREFIX}${existing.includes(BRANCH_PREFIX) ? '-' : '/'}${issue}-${slugOf(title)}`;
  for (let attempt = 1; ; attempt++) {
    const name = attempt === 1 ? stem : `${stem}-${attempt}`;
    if (!existing.some((other) => other === name || other.startsWith(`${name}/`))) return name;
  }
}
