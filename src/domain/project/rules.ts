// The files in which a repository instructs agents.
import { parse } from 'yaml';
import { oneLine } from '../text/clip.ts';
import { outline, rewriteSpans } from '../text/markdown.ts';

export interface Rule {
  path: string;
  text: string;
  /** The folder that it applies to, if that is not the whole repository. */
  folder?: string;
}

/** Rules for the whole repository, most specific first, since later ones may not fit. */
export const RULE_FILES = [
  /^(agents|claude)\.md$|^\.claude\/claude\.md$/i,
  /^\.github\/copilot-instructions\.md$/i,
  /^\.cursorrules$|^\.cursor\/rules(\/.+\.mdc?)?$/i,
  /^(\.github\/|docs\/)?contributing\.(md|rst)$/i,
];

/** These folders hold third-party code or test data, so rule files in them are ignored. */
const FOREIGN = /(^|\/)(node_modules|vendor|third_party|fixtures|testdata)\//;

/** Returns the folder that a nested `AGENTS.md` or `CLAUDE.md` applies to. */
export function folderRuledBy(path: string): string | undefined {
  const folder = path.match(/^(.+)\/(?:agents|claude)\.md$/i)?.[1];
  return folder === '.claude' || FOREIGN.test(path) ? undefined : folder;
}

export const isSkill = (path: string): boolean => /(^|\/)skill\.md$/i.test(path) && !FOREIGN.test(path);

/** Returns true if the text names the folder, or a path in it. */
export function isNamedIn(folder: string, text: string): boolean {
  const name = folder.replace(/[^\w]/g, (character) =>
    /[\^$\\.*+?()[\]{}|]/.test(character) ? `\\${character}` : character,
  );
  return new RegExp(
    `(?:^|[^\\w./-]|\\./|\\s[ab]/|/workspace/|\\\\n)${name}/|(?:\\bcd |\\s-C )["']?(?:\\./)?${name}(?![\\w.-])`,
  ).test(text);
}

/** Returns the paths that the text imports with `@PATH`, ignoring code spans and code blocks. */
export function importsIn(text: string): string[] {
  const { spans } = outline(text, { html: false });
  const prose = rewriteSpans(text, spans, (part, kind) => (kind.startsWith('code') ? ' ' : part));
  return [...prose.matchAll(/(?<=^|[\s(])@([\w./-]*\w)/g)].map(([, path = '']) => path);
}

/** Returns a skill's line in the list that agents get, or undefined if its front matter has no description. */
export function describeSkill(path: string, text: string): string | undefined {
  const frontMatter = text.match(/^\s*---[ \t]*\n([\s\S]*?)\n---/)?.[1] ?? '';
  let fields: { name?: unknown; description?: unknown } | null;
  try {
    fields = parse(frontMatter, { logLevel: 'error' });
  } catch {
    // Many descriptions have an unquoted colon. That is invalid YAML, but other agent tools accept it.
    const field = (name: string): string | undefined => frontMatter.match(new RegExp(`^${name}:(.+)`, 'm'))?.[1];
    fields = { name: field('name'), description: field('description') };
  }
  if (typeof fields?.description !== 'string') return undefined;
  const name = typeof fields.name === 'string' ? fields.name : (path.split('/').at(-2) ?? '');
  return `- ${oneLine(name, 64)} (${oneLine(path, 300)}): ${oneLine(fields.description, 1024)}`;
}
