import type { Static, TSchema } from 'typebox';
import type { Agent, Conversation, Message, Step, Turn } from '../../src/domain/agent/conversation.ts';
import type { Persona } from '../../src/domain/agent/personas.ts';
import { SANITIZER_VERSION } from '../../src/domain/agent/sanitizer.ts';
import type { AgentResult } from '../../src/domain/agent/turns.ts';
import type { Failure } from '../../src/domain/common/errors.ts';
import type { Snapshot } from '../../src/domain/run/run.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';

export interface BriefInput {
  deps: Dependencies;
  agent: Agent;
  open: OpenRun;
}

export interface Brief {
  /** Context that other stages share. It comes first, so that it is in the provider's prompt cache. */
  shared?: string;
  text: string;
  /** An earlier agent's conversation, which this agent continues instead of getting `shared`. */
  inherited?: Conversation;
  /** The hashes under which the images are stored. */
  images?: string[];
}

export interface ResultInput {
  deps: Dependencies;
  step: Step;
  conversation: Conversation;
  /** The files as the agent has left them. */
  files: Snapshot;
  /** The files with which the turn began. */
  givenFiles: Snapshot;
}

/** The result for the workflow, or a problem for the model to correct. `files` defaults to the agent's own files. */
export type Acceptance = Partial<AgentResult> | { problem: string };

/** Defines one agent stage, except for its prompt, which is `spec/prompts/NAME.md`. */
export interface AgentStageDefinition<Schema extends TSchema = TSchema> {
  persona: Persona;
  schema: Schema;
  /** Builds the agent's first message. */
  brief(input: BriefInput): Promise<Brief>;
  /**
   * Checks and stores a result that fits the schema. It may be called again with the same one. Without it, the result
   * is stored as an artifact named after the stage.
   */
  accept?(input: ResultInput, result: Static<Schema>): Promise<Acceptance>;
  /** Returns a fallback result for the workflow, if the stage can continue after this failure. */
  recover?(input: ResultInput, failure: Failure): Promise<Partial<AgentResult> | undefined>;
  /** Returns a stored result for the same inputs, in the form of the reply that the agent would have given. */
  reusedReply?(deps: Dependencies, turn: Turn, files: Snapshot): Promise<Message[]>;
  /** The agent cannot act on a writer's messages, so those that it is shown stay pending for another agent. */
  onlyReadsInputs?: true;
  /**
   * The agent sees nothing of the thread, cannot ask people and has no MCP tools. In return it has the network access
   * of `setup`.
   */
  isIsolated?: true;
  /** A limit on model calls in one of the agent's turns, if it should be lower than the run's. */
  maxCalls?: number;
}

/** The metadata that is stored with each result. */
export const meta = { sanitizer: SANITIZER_VERSION };

/** Returns a stored result in the form of the reply that an agent would have given. */
export const replyWith = (json: string): Message[] => [{ role: 'assistant', parts: [{ type: 'text', text: json }] }];
