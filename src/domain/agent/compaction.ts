import { clipMiddle } from '../text/clip.ts';
import { type Conversation, callsOf, type Message, type ReplyPart, textOf, unseenOf } from './conversation.ts';
import { BYTES_PER_TOKEN, estimateTokens } from './tokens.ts';

/** Compact at this share of the context window. The rest is for the reply and for errors in the token estimate. */
const FULL_SHARE = 0.8;
/** Each call pays for the whole conversation, and several providers charge more for each token past 200,000. */
const MOST_TOKENS = 180_000;
const RESULT_CHARACTERS = { least: 1500, most: 30_000 };
/** The shares of the window that one result may take, and all the results of one reply. */
const RESULT_SHARES = { one: 0.1, all: 0.25 };
const ASK_TOOL = 'ask_human';

function describeReply(parts: ReplyPart[]): string {
  return [textOf(parts), ...callsOf(parts).map(({ name, input }) => `${name} ${input}`)].filter(Boolean).join('\n');
}

export const contentOf = (message: Message): string =>
  message.role === 'assistant' ? describeReply(message.parts) : message.text;

export const estimateMessages = (messages: Message[]): number =>
  messages.reduce((sum, message) => sum + estimateTokens(contentOf(message)), 0);

export const tokensOf = ({ messages, measured }: Conversation): number =>
  measured.tokens + estimateMessages(messages.slice(measured.messages));

/** Returns how long each result of a reply with this many calls may be. */
export function resultCharacters(window: number | undefined, calls: number): number {
  const share = Math.min(RESULT_SHARES.one, RESULT_SHARES.all / calls);
  const characters = Math.floor(Math.min(window ?? MOST_TOKENS, MOST_TOKENS) * BYTES_PER_TOKEN * share);
  return Math.min(RESULT_CHARACTERS.most, Math.max(RESULT_CHARACTERS.least, characters));
}

/** Returns false if there is nothing to compact: only the task, people's messages and an earlier summary are left. */
export const canCompact = ({ messages }: Conversation): boolean => messages.some(({ role }) => role === 'assistant');

export function isNearlyFull(conversation: Conversation, window: number | undefined): boolean {
  return canCompact(conversation) && tokensOf(conversation) > Math.min((window ?? Infinity) * FULL_SHARE, MOST_TOKENS);
}

/** The steps that compaction removes, as text: each call together with its result. */
export function stepsOf(messages: Message[]): string[] {
  const steps: string[] = [];
  for (const message of messages.filter((each) => !('isKept' in each))) {
    const label = { system: 'Pullhand', user: 'Pullhand', assistant: 'Agent', tool: 'Result' }[message.role];
    const text = `${label}: ${contentOf(message)}`;
    steps.push(message.role === 'tool' ? `${steps.pop()}\n${text}` : text);
  }
  return steps;
}

const isAgentStep = (step: string): boolean => step.startsWith('Agent:');

/** Clips each step so that all fit in `characters`. Earlier summaries and feedback get more room. */
export function transcriptWithin(steps: string[], characters: number): string {
  const weightOf = (step: string): number => (isAgentStep(step) ? 1 : Math.max(1, steps.length / 5));
  const unit = characters / steps.reduce((sum, step) => sum + weightOf(step), 0);
  return clipMiddle(
    steps.map((step) => clipMiddle(step, Math.max(200, Math.floor(unit * weightOf(step))))).join('\n\n'),
    characters,
  );
}

export const lastAgentSteps = (steps: string[], count: number): string[] => steps.filter(isAgentStep).slice(-count);

/** Returns true if something other than the task and people's words is long enough to be worth shortening. */
export const canShorten = ({ messages }: Conversation): boolean =>
  messages.some((message) => !('isKept' in message) && contentOf(message).length > RESULT_CHARACTERS.least);

/** Returns the results of the model's last calls, which it has not seen yet, each whole and after its call. */
export function unseenResults(messages: Message[]): string[] {
  const last = messages.findLast((message) => message.role === 'assistant');
  const calls = last?.role === 'assistant' ? callsOf(last.parts) : [];
  return unseenOf(messages)
    .filter((message) => message.role === 'tool')
    .flatMap(({ name, text }, index) =>
      name === ASK_TOOL ? [] : `${name} ${clipMiddle(calls[index]?.input ?? '', 500)}\n${text}`,
    );
}

/** Turns people's answers into messages of their own. They came as tool results, which compaction removes. */
export function answersAsMessages({ messages }: Conversation): Message[] {
  let calls: ReturnType<typeof callsOf> = [];
  return messages.flatMap((message) => {
    if (message.role === 'assistant') calls = callsOf(message.parts);
    const call = message.role === 'tool' ? calls.shift() : undefined;
    if (message.role !== 'tool' || message.isError || call?.name !== ASK_TOOL) return [];
    return [{ role: 'user', text: `You asked: ${call.input}\n\n${message.text}`, isKept: true }];
  });
}
