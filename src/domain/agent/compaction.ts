import { clipMiddle } from '../text/clip.ts';
import { type Conversation, callsOf, type Message, type ReplyPart, textOf } from './conversation.ts';
import { estimateTokens } from './tokens.ts';

/** The rest of the window is for the reply, and for the estimate being wrong. */
const FULL_SHARE = 0.8;
const ASK_TOOL = 'ask_human';

function describeReply(parts: ReplyPart[]): string {
  return [textOf(parts), ...callsOf(parts).map(({ name, input }) => `${name} ${input}`)].filter(Boolean).join('\n');
}

const contentOf = (message: Message): string =>
  message.role === 'assistant' ? describeReply(message.parts) : message.text;

export function tokensOf({ messages, measured }: Conversation): number {
  return messages
    .slice(measured.messages)
    .reduce((sum, message) => sum + estimateTokens(contentOf(message)), measured.tokens);
}

/** Returns false where only the task, people's messages and an earlier summary are left. */
export const canCompact = ({ messages }: Conversation): boolean => messages.some(({ role }) => role === 'assistant');

export function isNearlyFull(conversation: Conversation, window: number | undefined): boolean {
  return window !== undefined && canCompact(conversation) && tokensOf(conversation) > window * FULL_SHARE;
}

/** The steps that compaction removes, as text: each call together with its result. */
export function stepsOf({ messages }: Conversation): string[] {
  const steps: string[] = [];
  for (const message of messages.filter((each) => !('isKept' in each))) {
    const label = { system: 'Pullhand', user: 'Pullhand', assistant: 'Agent', tool: 'Result' }[message.role];
    const text = `${label}: ${contentOf(message)}`;
    steps.push(message.role === 'tool' ? `${steps.pop()}\n${text}` : text);
  }
  return steps;
}

const isAgentStep = (step: string): boolean => step.startsWith('Agent:');

/** Every step gets its share, so that none is left out of the summary. An earlier summary, or feedback, gets more. */
export function transcriptWithin(steps: string[], characters: number): string {
  const weightOf = (step: string): number => (isAgentStep(step) ? 1 : Math.max(1, steps.length / 5));
  const unit = characters / steps.reduce((sum, step) => sum + weightOf(step), 0);
  return clipMiddle(
    steps.map((step) => clipMiddle(step, Math.max(200, Math.floor(unit * weightOf(step))))).join('\n\n'),
    characters,
  );
}

export const lastAgentSteps = (steps: string[], count: number): string[] => steps.filter(isAgentStep).slice(-count);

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
