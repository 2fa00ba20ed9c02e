/** Each LTS line since Node 4, which are the even major versions. */
const CODENAMES = 'argon boron carbon dubnium erbium fermium gallium hydrogen iron jod krypton'.split(' ');

/** Node's aliases move with time, so each stands for the oldest release that it can still mean, or any later one. */
export function nodeAlias(text: string): string {
  if (/^(lts|lts\/\*|lts-latest)$/.test(text)) return '^24 || ^26 || ^28 || ^30';
  if (/^lts\/-\d$/.test(text)) return '>=22';
  if (/^(latest|stable|current|node)$/.test(text)) return '>=24';
  const line = CODENAMES.indexOf(text.replace(/^lts[/-]/, ''));
  return line < 0 ? text : String(4 + 2 * line);
}
