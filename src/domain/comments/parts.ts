import { PERSONAS, type Persona } from '../agent/personas.ts';
import { formatDollars } from '../common/money.ts';
import type { CommandRecord } from '../execution/sandbox.ts';
import { runPath } from '../network/http.ts';
import { codeBlock, codeSpan } from '../text/defuse.ts';

/**
 * Character limits for the parts of a comment, which together stay under GitHub's 65,536. `account` is for an agent's
 * summary or question.
 */
export const SHARE = { whole: 48_000, account: 18_000, output: 5000, line: 200 } as const;

export const paragraphs = (...parts: (string | false | null | undefined)[]): string =>
  parts.filter(Boolean).join('\n\n');

export const commandSpan = (slug: string, command: string): string => `\`@${slug} ${command}\``;

export function heading(persona?: Persona): string {
  return persona ? `**${PERSONAS[persona].name}** · ${PERSONAS[persona].role}` : '**Pullhand**';
}

export function details(summary: string, body: string): string {
  return `<details><summary>${summary}</summary>\n\n${body}\n\n</details>`;
}

export function outputOf(summary: string, { output }: CommandRecord): string {
  return details(summary, output.trim() ? codeBlock(output, SHARE.output) : 'It printed nothing.');
}

export function spending({ costUsd, turns }: { costUsd: number | null; turns: number }): string {
  const cost = costUsd === null ? 'Cost unknown' : `Cost ${formatDollars(costUsd)}`;
  return `${cost} · ${turns} model ${turns === 1 ? 'call' : 'calls'}`;
}

export function branchLink({ target }: { target: { cloneUrl: string } | null }, branch: string): string {
  // A branch's name may hold `#`, `%` and parentheses, each of which would end or change the link.
  const path = encodeURIComponent(branch).replaceAll('%2F', '/').replaceAll('(', '%28').replaceAll(')', '%29');
  const address = `${target?.cloneUrl.replace(/\.git$/, '')}/tree/${path}`;
  return `[${codeSpan(branch)}](${address})`;
}

export const runLink = ({ id }: { id: string }, publicUrl: string | undefined): string =>
  publicUrl ? `[run ${id}](${publicUrl}${runPath(id)})` : `run ${id}`;
