import { outline, rewriteSpans } from '../text/markdown.ts';
import { visibleText } from '../text/visible.ts';

const CLOSING = /\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):? {1,3}\S{1,300}/gi;

/** Finds references to issues of one repository only, since another's content must not reach its threads. */
export function issueNumbersIn(markdown: string, fullName: string, webUrl: string): number[] {
  const prose = rewriteSpans(markdown, outline(markdown, { html: true }).spans, (part, kind) =>
    kind.startsWith('code') ? ' ' : part,
  ).toLowerCase();
  const name = fullName.toLowerCase();
  const local = [`${webUrl.toLowerCase()}/${name}/issues/`, `${webUrl.toLowerCase()}/${name}/pull/`, `${name}#`].reduce(
    (text, form) => text.replaceAll(form, '#'),
    prose,
  );
  return [...local.matchAll(/(?<![\w&/.-])(?:#|gh-)([1-9]\d{0,8})\b/g)].map(([, number]) => Number(number));
}

/** Returns the issues that a text says it closes. */
export const issuesClosedIn = (markdown: string, fullName: string, webUrl: string): number[] =>
  (visibleText(markdown).match(CLOSING) ?? []).flatMap((phrase) => issueNumbersIn(phrase, fullName, webUrl));
