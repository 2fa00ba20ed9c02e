import type { Failure } from '../common/errors.ts';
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
  /** The model that wrote the reply. */
  model?: string;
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
  | ({ role: 'assistant'; parts: ReplyPart[] } & Partial<Pick<Reply, 'model' | 'isCutOff'>>)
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

/** One persona's conversation in a run. It spans several turns, such as after a question or a failed check. */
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
  /** `messages` replace all earlier messages that are not marked `isKept`. */
  | { type: 'compacted'; reply: Reply; messages: Message[] }
  /** The last messages were too long even after a compaction, and are cut to half their length. */
  | { type: 'shortened' }
  /** With `isOnlyNew`, the images that the model has already accepted stay. */
  | { type: 'images_refused'; isOnlyNew?: true }
  /** The provider no longer accepts the earlier replies' reasoning, as after an upgrade that changed a tool. */
  | { type: 'reasoning_refused' }
  | { type: 'tool_result'; result: ToolResult; action: Action; leftOut?: LeftOut[]; writtenPath?: string }
) & {
  /** The agent's files, where this event changed them. */
  files?: Snapshot;
  /** Writers' inputs that this event passes on. */
  inputIds?: number[];
  /** The epoch of the task attempt that begins or continues with this event. */
  epoch?: number;
  opensTurn?: true;
  /** What was wrong with the reply that this event asks the model to correct. */
  correction?: Failure;
  /** Names of the notices, such as a folder's rules, that this event gives and that are given only once. */
  notices?: string[];
  /** The worker whose disk the call ran on. */
  worker?: string;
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
  /** The provider's last token count, and how many messages it covered. */
  measured: { tokens: number; input: number; messages: number };
  /** The invalid replies that the model has been asked to correct since it last did any work. */
  corrections: Failure[];
  /** The tool calls and results of the turn's latest replies, one entry for each reply, for detecting loops. */
  trail: string[];
  notices: string[];
  worker: string | undefined;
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
  measured: { tokens: 0, input: 0, messages: 0 },
  corrections: [],
  trail: [],
  notices: [],
  worker: undefined,
};

/** The tool that ends a stage. */
export const FINISH = 'finish';

export const callsOf = (parts: ReplyPart[]): ToolCall[] => parts.filter((part) => part.type === 'call');

export const textOf = (parts: ReplyPart[]): string =>
  parts.map((part) => (part.type === 'text' ? part.text : '')).join('');

/** Strips reasoning and provider signatures from a message, so that it is valid for any model and any history. */
export function withoutReasoning(message: Message): Message {
  if (message.role !== 'assistant') return message;
  const parts = message.parts.flatMap(({ provider: _, ...part }) => (part.type === 'reasoning' ? [] : [part]));
  return { ...message, parts };
}

/** Whether `withoutReasoning` would change the message. */
export const hasReasoning = (message: Message): boolean =>
  message.role === 'assistant' && message.parts.some(({ type, provider }) => type === 'reasoning' || provider);

export const hasImages = (message: Message): boolean => 'images' in message && Boolean(message.images?.length);

/** Returns the messages that have come since the model last replied. */
export const unseenOf = (messages: Message[]): Message[] =>
  messages.slice(messages.findLastIndex(({ role }) => role === 'assistant') + 1);

export function lastReplyOf({ messages }: Conversation): Extract<Message, { role: 'assistant' }> | undefined {
  return messages.findLast((message) => message.role === 'assistant');
}

/** Returns true for the call in which a reply reached its length limit. Its input is incomplete, whatever it parses as. */
export const isCutOffCall = (conversation: Conversation, call: ToolCall): boolean =>
  Boolean(lastReplyOf(conversation)?.isCutOff) && call === conversation.unanswered.at(-1);

/** Returns true for a call that is not run as a tool: a `finish` call, or one that was cut off. */
export const isConcluding = (conversation: Conversation, call: ToolCall): boolean =>
  call.name === FINISH || isCutOffCall(conversation, call);
