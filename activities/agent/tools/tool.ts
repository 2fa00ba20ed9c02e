import type { Static, TSchema } from 'typebox';
import type { Agent, ToolEffect, ToolResult } from '../../../src/domain/agent/conversation.ts';
import type { HostPolicy } from '../../../src/domain/network/hosts.ts';
import type { Workspace } from '../../../src/workspace/workspace.ts';
import type { Dependencies } from '../../dependencies.ts';

export interface ToolContext {
  deps: Dependencies;
  agent: Agent;
  /** The idempotency key of a call that runs alone. It is the same on a retry. */
  key: string;
  workspace: Workspace;
  hosts: HostPolicy;
  signal: AbortSignal;
  /** The most characters that this call's result may add to the conversation. */
  maxCharacters: number;
}

export type Answer = Pick<ToolResult, 'text' | 'images' | 'lease'> & { isError?: boolean };

export interface Tool<Schema extends TSchema = TSchema> {
  name: string;
  description: string;
  schema: Schema;
  /** What the tool can change. Reads run in parallel, and other calls run in order. */
  effect: ToolEffect;
  /**
   * Whether an agent gets this tool; by default, all do. It must not change within a conversation, or the provider's
   * prompt cache misses.
   */
  isOffered?(agent: Agent): boolean;
  /** Runs the call. A tool without `run` asks a person, and ends the turn. */
  run?(input: Static<Schema>, context: ToolContext): Promise<string | Answer>;
}

/** The call did not work, and the message tells the model what to do instead. It becomes the call's result. */
export class ToolProblem extends Error {}
