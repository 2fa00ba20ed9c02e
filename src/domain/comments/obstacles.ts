import type { Question } from '../run/run.ts';
import { codeBlock } from '../text/defuse.ts';
import { commandSpan, heading, paragraphs, SHARE } from './parts.ts';

export const isAboutMergeQueue = ({ kind, text }: Question): boolean =>
  kind === 'protection' && /added to a merge queue|queued for merging|in (a|the) merge queue/i.test(text);

export function mergeQueueComment({ persona, text }: Question, slug: string, timeout: string): string {
  return paragraphs(
    heading(persona),
    'The change is ready, but this pull request is in the merge queue. GitHub says:',
    codeBlock(text, SHARE.output),
    `Take it out of the queue, then say ${commandSpan(slug, 'approve')}. I will wait ${timeout}. If it is merged first, the change is kept on a branch of its own.`,
  );
}

/** The issue that takes the place of a comment on a locked thread. */
export const lockedThreadIssue = (number: number, comment: string): { title: string; body: string } => ({
  title: `Pullhand cannot comment on #${number}, which is locked`,
  body: paragraphs(
    `This comment was meant for #${number}. Unlock that thread, reply there, then close this issue.`,
    '---',
    comment,
  ),
});
