import { type Static, Type } from 'typebox';
import type { Conversation, ToolCall } from '../../../src/domain/agent/conversation.ts';
import { parseModelJson } from '../../../src/domain/common/validation.ts';
import type { Tool } from './tool.ts';

const schema = Type.Object({
  question: Type.String({
    pattern: '\\S',
    description: 'In Markdown, with what a reader needs to answer it in a line.',
  }),
  options: Type.Optional(Type.Array(Type.String(), { maxItems: 20, description: 'The answers that you can see.' })),
  default: Type.Optional(
    Type.String({ description: 'What you will do if nobody answers. Without it, the run ends then.' }),
  ),
});

export const askHuman: Tool<typeof schema> = {
  name: 'ask_human',
  description:
    'Asks the maintainers on the thread, and waits for the answer, which may take days. Only for what the repository cannot tell you.',
  schema,
  effect: 'external',
};

/** Returns the `ask_human` call at which a turn stopped. Its input was validated before the turn stopped. */
export function pendingQuestion({ unanswered: [call] }: Conversation): {
  call: ToolCall;
  asked: Static<typeof schema>;
} {
  if (call?.name !== askHuman.name) throw new Error('The conversation has no pending question');
  return { call, asked: parseModelJson(call.input) as Static<typeof schema> };
}
