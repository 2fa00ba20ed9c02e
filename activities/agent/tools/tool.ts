import type { Static, TSchema } from 'typebox';
import type { HostPolicy } from '../../../src/domain/hosts.ts';
import type { Workspace } from '../../../src/workspace/workspace.ts';

export interface ToolContext {
  workspace: Workspace;
  hosts: HostPolicy;
  signal: AbortSignal;
}

export interface Tool<Schema extends TSchema = TSchema> {
  name: string;
  description: string;
  schema: Schema;
  /** Reads run side by side, and writes in order. A call that asks ends the turn. */
  effect: 'read' | 'write' | 'ask';
  run?(input: Static<Schema>, context: ToolContext): Promise<string>;
}

/** The call did not work, and the message tells the model what to do instead. It becomes the call's result. */
export class ToolProblem extends Error {}

/** The most that one result adds to the conversation. */
export const MAX_RESULT_CHARACTERS = 30_000;
