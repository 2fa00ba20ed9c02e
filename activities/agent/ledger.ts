import type { Action, Agent, ToolCall, ToolEffect } from '../../src/domain/agent/conversation.ts';
import { clipEnd } from '../../src/domain/text/clip.ts';

const INPUT_CHARACTERS = 300;

export function actionOf({ epoch }: Agent, call: ToolCall, effect: ToolEffect, more: Partial<Action> = {}): Action {
  const input = clipEnd(call.input, INPUT_CHARACTERS);
  return { effect, input, attempt: epoch ?? null, before: null, after: null, ...more };
}
