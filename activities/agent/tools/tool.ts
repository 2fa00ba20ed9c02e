import type { Static, TSchema } from 'typebox';
import type { Agent, ToolEffect, ToolResult } from '../../../src/domain/agent/conversation.ts';
import type { HostPolicy } from '../../../src/domain/network/hosts.ts';
import type { Workspace } from '../../../src/workspace/workspace.ts';
import type { Dependencies } from '../../dependencies.ts';

export interface ToolContext {
  deps: Dependencies;
  agent: Agent;
  /** Names a call that runs alone, and is the same when it is run again. */
  key: string;
  workspace: Workspace;
  hosts: HostPolicy;
  signal: AbortSignal;
}

export type Answer = Pick<ToolResult, 'text' | 'images' | 'lease'> & { isError?: boolean };

export interface Tool<Schema extends TSchema = TSchema> {
  name: string;
  description: string;
  schema: Schema;
  /** Reads run side by side, and the others in order. */
  effect: ToolEffect;
  /** The answer must be the same throughout a conversation, for the provider's cache. By default, to all. */
  isOffered?(agent: Agent): boolean;
  /** Without it, the call asks a person and ends the turn. */
  run?(input: Static<Schema>, context: ToolContext): Promise<string | Answer>;
}

/** The call did not work, and the message tells the model what to do instead. It becomes the call's result. */
export class ToolProblem extends Error {}

/** The most that one result adds to the conversation. */
export const MAX_RESULT_CHARACTERS = 30_000;
