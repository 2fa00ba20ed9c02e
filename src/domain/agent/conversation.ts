import type { EnvironmentKind } from '../execution/environments.ts';
import type { LeaseRef, LeaseUse } from '../execution/leases.ts';
import type { Snapshot } from '../run/run.ts';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json | undefined };

/** What a provider attached to a part of its reply, and wants back untouched: signatures, encrypted reasoning. */
export type ProviderData = Record<string, Record<string, Json | undefined>>;

export interface ToolCall {
  type: 'call';
  id: string;
  name: string;
  /** The input as the model wrote it, which may not be JSON. */
  input: string;
  provider?: ProviderData;
}

export type ReplyPart = { type: 'text' | 'reasoning'; text: string; provider?: ProviderData } | ToolCall;

export interface Usage {
  /** All input tokens, cached ones included. */
  input: number;
  cacheRead: number;
  cacheWrite: number;
  output: number;
}

export interface Reply {
  parts: ReplyPart[];
  isCutOff: boolean;
  usage: Usage;
  costUsd: number | null;
}

export interface ToolResult {
  callId: string;
  name: string;
  text: string;
  isError: boolean;
  /** Screenshots, stored by hash. */
  images?: string[];
  lease?: LeaseUse;
}

export type Message =
  /** `isKept` marks the task and people's messages, which compaction leaves verbatim. `images` are stored by hash. */
  | { role: 'system' | 'user'; text: string; isKept?: true; images?: string[] }
  | { role: 'assistant'; parts: ReplyPart[] }
  | ({ role: 'tool' } & ToolResult);

export interface Image {
  mediaType: string;
  bytes: Uint8Array;
}

export interface ToolDefinition {
  name: string;
  description: string;
  schema: object;
}

/** A change in the workspace that cannot be published, and why. */
export interface LeftOut {
  path: string;
  reason: string;
}

/** One persona's conversation in a run. It lasts through several turns: a question, a rejected plan, a failed check. */
export interface Agent {
  runId: string;
  /** The conversation's name, unique in the run; it also names the agent's workspace. */
  conversation: string;
  stage: string;
  task?: string;
  /** The epoch of the task's attempt, in a plan of several tasks. */
  epoch?: number;
  /** The lease on the environment that the agent works with. Workflow histories store it under this name. */
  tenancy?: LeaseRef & { kind: EnvironmentKind };
}

export interface Turn extends Agent {
  turn: string;
}

export interface Step extends Turn {
  execution: number;
}

export const TOOL_EFFECTS = ['read', 'workspace_write', 'environment', 'external'] as const;
export type ToolEffect = (typeof TOOL_EFFECTS)[number];

/** What is recorded about a tool call, beside its result. The result names the lease. */
export interface Action {
  effect: ToolEffect;
  /** The start of the call's input. The reply that made the call has all of it. */
  input: string;
  attempt: number | null;
  /** `before` and `after` are the workspace's git trees around the call. */
  before: string | null;
  after: string | null;
}

/** A conversation is stored as these events, and grows only at its end until it is compacted. */
export type ConversationEvent = (
  | { type: 'turn_input'; messages: Message[] }
  | { type: 'model_reply'; reply: Reply }
  /** `messages` take the place of all that are not kept. */
  | { type: 'compacted'; reply: Reply; messages: Message[] }
  | { type: 'images_refused' }
  | { type: 'tool_result'; result: ToolResult; action: Action; leftOut?: LeftOut[] }
) & {
  /** The agent's files, where this event changed them. */
  files?: Snapshot;
  /** Writers' inputs that this event passes on. */
  inputIds?: number[];
  /** The attempt that begins or goes on with this event. */
  epoch?: number;
};

export interface Conversation {
  messages: Message[];
  /** Calls of the last reply that have no result yet. */
  unanswered: ToolCall[];
  files: Snapshot | undefined;
  /** The files as Pullhand last gave them, before the agent's own calls. */
  givenFiles: Snapshot | undefined;
  leftOut: LeftOut[];
  inputIds: number[];
  /** The attempt that `files` belong to. */
  epoch: number | undefined;
  /** How many events the conversation was built from. */
  length: number;
  /** What the provider last counted, and the messages that this covered. */
  measured: { tokens: number; messages: number };
}

export const NEW_CONVERSATION: Conversation = {
  messages: [],
  unanswered: [],
  files: undefined,
  givenFiles: undefined,
  leftOut: [],
  inputIds: [],
  epoch: undefined,
  length: 0,
  measured: { tokens: 0, messages: 0 },
};

export const callsOf = (parts: ReplyPart[]): ToolCall[] => parts.filter((part) => part.type === 'call');

export const textOf = (parts: ReplyPart[]): string =>
  parts.map((part) => (part.type === 'text' ? part.text : '')).join('');

function withoutImages(message: Message): Message {
  if (!('images' in message) || !message.images?.length) return message;
  return { ...message, images: [], text: `${message.text}\n\n(The attached images could not be shown to you.)` };
}

export function extend(conversation: Conversation, events: ConversationEvent[]): Conversation {
  const next = { ...conversation, messages: [...conversation.messages] };
  for (const event of events) {
    next.length++;
    if (event.type === 'turn_input') next.givenFiles = event.files ?? next.givenFiles;
    next.files = event.files ?? next.files;
    next.epoch = event.epoch ?? next.epoch;
    if (event.inputIds) next.inputIds = [...next.inputIds, ...event.inputIds];
    if (event.type === 'turn_input') next.messages.push(...event.messages);
    else if (event.type === 'images_refused') next.messages = next.messages.map(withoutImages);
    else if (event.type === 'compacted') {
      next.messages = [...next.messages.filter((message) => 'isKept' in message), ...event.messages];
      next.measured = NEW_CONVERSATION.measured;
    } else if (event.type === 'model_reply') {
      next.messages.push({ role: 'assistant', parts: event.reply.parts });
      next.unanswered = callsOf(event.reply.parts);
      const tokens = event.reply.usage.input + event.reply.usage.output;
      if (tokens) next.measured = { tokens, messages: next.messages.length };
    } else {
      next.messages.push({ role: 'tool', ...event.result });
      // A result is matched to its call by position, since some servers give every call the same id.
      next.unanswered = next.unanswered.slice(1);
      next.leftOut = event.leftOut ?? next.leftOut;
    }
  }
  return next;
}
