// Pullhand's one-line replies to a message that it cannot act on as asked.

import { anyOf } from '../common/lists.ts';
import { codeSpan } from '../text/defuse.ts';
import { type AskedQuestion, addressOf } from '../thread/addressing.ts';
import { commandSpan } from './parts.ts';

export function howToAddress(open: AskedQuestion[]): string {
  const openings = anyOf(open.map(({ content }) => codeSpan(`${addressOf(content)}:`)));
  return `${open.length} questions are open, and it is unclear which one this answers, so I did not pass it on. Begin each answer with its task's name: ${openings}. One comment can hold several answers, each on a new line.`;
}

export function notesOf(slug: string) {
  const say = (command: string): string => commandSpan(slug, command);
  return {
    badOption: (problem: string): string =>
      `Nothing was started. ${problem} If it is part of the task, put it in backticks.`,
    wrongThread: (command: string, thread: string): string =>
      `\`/${command}\` works only on ${thread === 'issue' ? 'an' : 'a'} ${thread}. Use it there instead.`,
    followUp: (pull: number): string =>
      `I forwarded this to #${pull}, the open pull request for this issue. For a separate pull request, say ${say('--branch NAME TEXT')}.`,
    tooManyReviews: (limit: number): string =>
      `I have acted on ${limit} reviews in a row that did not mention me, so I am pausing. Say ${say('TEXT')} to resume.`,
    tooManyBotRuns: (limit: number): string =>
      `Bots have started ${limit} runs here in a row. I will ignore bots on this thread until someone with write access asks for something.`,
    threadBusy: `A run is still active here. Say ${say('cancel')} first.`,
    notStopped:
      'The run on this thread has not stopped, so there is nothing to continue. See its status comment for progress.',
    noRun: 'There has been no run on this thread.',
    nothingToRetry: 'There is no run to retry on this thread. Mention me with what you want done.',
    nothingToCancel: 'No run is active on this thread, so there is nothing to cancel.',
    nothingToApprove: 'Nothing on this thread is waiting for approval.',
    wantsAnswer: 'The run is waiting for an answer, not for approval. Write the answer in a plain comment.',
    optionsIgnored: 'Options apply only when a run starts. I passed your message to the active run, without them.',
    changesNothing: 'I passed your message on, but this run changes no file. Ask for a change once it has finished.',
    lateCancel: 'This `cancel` was written before the current run started and was delivered late, so I ignored it.',
    lateRequest:
      'An earlier request of yours was delivered late, so I did not act on it. Ask again if the last run did not cover it.',
    lateAnswer: `Your answer was delivered late, and the run had already continued without it. Say ${say('TEXT')} if something should change.`,
  };
}

export type Notes = ReturnType<typeof notesOf>;
