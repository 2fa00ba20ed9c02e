// Rebuilds a conversation from its stored events.
import { clipMiddle } from '../text/clip.ts';
import {
  type Conversation,
  type ConversationEvent,
  callsOf,
  FINISH,
  hasImages,
  type Message,
  NEW_CONVERSATION,
  unseenOf,
  withoutReasoning,
} from './conversation.ts';
import { TRAIL_LENGTH, traceOf } from './loops.ts';

type EventOf<Type extends ConversationEvent['type']> = Extract<ConversationEvent, { type: Type }>;

/** Drops images from message `from` on. Later reasoning goes too, because its signature covers the earlier messages. */
function withoutImages(messages: Message[], from: number): Message[] {
  const first = messages.findIndex((message, index) => index >= from && hasImages(message));
  if (first < 0) return messages;
  return messages.map((message, index) => {
    if (index < first) return message;
    if (message.role === 'assistant' || !hasImages(message)) return withoutReasoning(message);
    return { ...message, images: [], text: `${message.text}\n\n(The attached images could not be shown to you.)` };
  });
}

function halved(message: Message): Message {
  if (message.role === 'assistant' || 'isKept' in message) return message;
  return { ...message, text: clipMiddle(message.text, Math.ceil(message.text.length / 2)) };
}

function addReply(next: Conversation, { reply: { parts, model, isCutOff, usage } }: EventOf<'model_reply'>): void {
  next.messages.push({ role: 'assistant', parts, model, isCutOff });
  next.unanswered = callsOf(parts);
  const tokens = usage.input + usage.output;
  if (tokens) next.measured = { tokens, input: usage.input, messages: next.messages.length };
  if (!next.unanswered.some(({ name }) => name !== FINISH)) return;
  next.trail = [...next.trail.slice(1 - TRAIL_LENGTH), ''];
  if (!isCutOff) next.corrections = [];
}

function addResult(next: Conversation, { result, action, leftOut }: EventOf<'tool_result'>): void {
  // A result is matched to its call by position, since some servers give every call the same id.
  const [call, ...unanswered] = next.unanswered;
  next.messages.push({ role: 'tool', ...result });
  next.unanswered = unanswered;
  next.leftOut = leftOut ?? next.leftOut;
  if (call && call.name !== FINISH && next.trail.length)
    next.trail = next.trail.with(-1, next.trail.at(-1) + traceOf(call, result, action));
}

export function extend(conversation: Conversation, events: ConversationEvent[]): Conversation {
  const next = { ...conversation, messages: [...conversation.messages] };
  for (const event of events) {
    next.length++;
    next.files = event.files ?? next.files;
    next.epoch = event.epoch ?? next.epoch;
    next.worker = event.worker ?? next.worker;
    if (event.inputIds) next.inputIds = [...next.inputIds, ...event.inputIds];
    if (event.notices) next.notices = [...next.notices, ...event.notices];
    if (event.correction) next.corrections = [...next.corrections, event.correction];
    if (event.opensTurn) next.corrections = [];
    if (event.opensTurn || event.inputIds?.length) next.trail = [];
    switch (event.type) {
      case 'turn_input':
        next.givenFiles = event.files ?? next.givenFiles;
        next.messages.push(...event.messages);
        break;
      case 'model_reply':
        addReply(next, event);
        break;
      case 'tool_result':
        addResult(next, event);
        break;
      case 'compacted':
        next.messages = [...next.messages.filter((message) => 'isKept' in message), ...event.messages];
        next.measured = NEW_CONVERSATION.measured;
        break;
      case 'shortened':
        next.messages = next.messages.map(halved);
        break;
      case 'reasoning_refused':
        next.messages = next.messages.map(withoutReasoning);
        next.measured = { ...next.measured, input: 0 };
        break;
      case 'images_refused': {
        const seen = next.messages.length - unseenOf(next.messages).length;
        next.messages = withoutImages(next.messages, event.isOnlyNew ? seen : 0);
        next.measured = { ...next.measured, input: 0 };
      }
    }
  }
  return next;
}
