import {
  answersAsMessages,
  lastAgentSteps,
  stepsOf,
  tokensOf,
  transcriptWithin,
  unseenResults,
} from '../../src/domain/agent/compaction.ts';
import {
  type Conversation,
  type ConversationEvent,
  type Message,
  type Reply,
  textOf,
  unseenOf,
} from '../../src/domain/agent/conversation.ts';
import { withoutThinking } from '../../src/domain/agent/sanitizer.ts';
import { BYTES_PER_TOKEN } from '../../src/domain/agent/tokens.ts';
import { clipMiddle } from '../../src/domain/text/clip.ts';
import { isPromptTooLong } from '../../src/model/errors.ts';
import { chargeModelCall } from '../../src/store/record.ts';
import { type Caller, callModel } from './model-call.ts';
import { promptOf } from './opening.ts';
import { quoted } from './wording.ts';

const MIN_TRANSCRIPT_CHARACTERS = 4000;
const RECENT = { steps: 3, characters: 6000 };
/** If the model gives no summary, this many characters of the transcript are used instead. */
const UNSUMMARIZED_CHARACTERS = 24_000;

const summaryIn = ({ parts }: Reply): string => withoutThinking(textOf(parts));

/** Asks for a summary, and once more if it is empty, because that would lose everything the agent has found. */
async function summarize(caller: Caller, task: string, transcript: string): Promise<Reply> {
  const { deps, run } = caller;
  const system: Message = { role: 'system', text: await promptOf(deps, run, 'prompts/compact.md') };
  const ask = (isRepeated: boolean): Promise<Reply> => {
    const text = deps.spec.message('compact', { task, transcript, isRepeated });
    return callModel(caller, 'compact', { messages: [system, { role: 'user', text }], tools: [] });
  };
  const reply = await ask(false);
  if (summaryIn(reply)) return reply;
  await chargeModelCall(deps.db, run.id, reply);
  return ask(true);
}

/**
 * Asks the model to summarize the steps so far. The transcript is halved until it fits the context window. Tool results
 * that the agent has not seen yet follow the summary in full.
 */
export async function compact(caller: Caller, conversation: Conversation): Promise<ConversationEvent> {
  const { deps, model } = caller;
  const { messages } = conversation;
  const unseen = unseenOf(messages);
  const steps = stepsOf(messages.slice(0, messages.length - unseen.length));
  const told = messages.flatMap((message) => (message.role === 'user' && message.isKept ? message.text : []));
  const size = Math.max(tokensOf(conversation) * BYTES_PER_TOKEN, steps.join('').length);
  const most = Math.min(size, (model.window ?? Infinity) * BYTES_PER_TOKEN) / 2;
  for (let room = Math.max(most, MIN_TRANSCRIPT_CHARACTERS); ; room /= 2) {
    const within = (shown: string[], characters: number): string =>
      transcriptWithin(shown, Math.floor(Math.min(characters, room / 4)));
    try {
      const task = clipMiddle(told.join('\n\n'), Math.floor(room / 4));
      const reply = await summarize(caller, task, transcriptWithin(steps, Math.floor(room * 0.75)));
      const summary = summaryIn(reply);
      const recent = summary
        ? within(lastAgentSteps(steps, RECENT.steps), RECENT.characters)
        : within(steps, UNSUMMARIZED_CHARACTERS);
      const results = unseenResults(messages).map(quoted);
      const text = deps.spec.message('compacted', { summary: quoted(summary), recent: quoted(recent), results });
      const images = unseen.flatMap((message) => (message.role === 'tool' && message.images) || []);
      const notes = unseen.filter((message) => message.role === 'user' && !message.isKept);
      return {
        type: 'compacted',
        reply,
        messages: [...answersAsMessages(conversation), { role: 'user', text, images }, ...notes],
      };
    } catch (error) {
      if (!isPromptTooLong(error) || room <= MIN_TRANSCRIPT_CHARACTERS) throw error;
    }
  }
}
