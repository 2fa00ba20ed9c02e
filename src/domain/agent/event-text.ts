import { type ConversationEvent, type ReplyPart, textOf } from './conversation.ts';

function valuesIn(value: unknown): string[] {
  if (value === null) return [];
  return typeof value === 'object' ? Object.values(value).flatMap(valuesIn) : [String(value)];
}

/** A tool's input and a stage's result are JSON, of which people see only the values. */
function withoutKeys(text: string): string[] {
  try {
    return text.trimStart().startsWith('{') ? valuesIn(JSON.parse(text)) : [text];
  } catch {
    return [text];
  }
}

const textsOfPart = (part: ReplyPart): string[] =>
  part.type === 'call' ? [part.name, ...withoutKeys(part.input)] : withoutKeys(part.text);

type Said =
  { type: 'human_input'; author: string; text: string } | { type: 'question_asked'; question: { text: string } };

/** Returns the texts that the log shows for an event. */
export function shownTextsOf(stored: { type: string }): string[] {
  const event = stored as ConversationEvent | Said;
  switch (event.type) {
    case 'turn_input':
      return event.messages.map((message) => (message.role === 'assistant' ? textOf(message.parts) : message.text));
    case 'model_reply':
    case 'compacted':
      return event.reply.parts.flatMap(textsOfPart);
    case 'tool_result':
      return [event.result.text];
    case 'human_input':
      return [event.author, event.text];
    case 'question_asked':
      return [event.question.text];
    default:
      return [];
  }
}
