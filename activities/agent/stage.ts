import type { Static, TSchema } from 'typebox';
import type { Agent, Conversation, Message, Step, Turn } from '../../src/domain/agent/conversation.ts';
import type { Persona } from '../../src/domain/agent/personas.ts';
import { SANITIZER_VERSION } from '../../src/domain/agent/sanitizer.ts';
import type { AgentResult } from '../../src/domain/agent/turns.ts';
import type { Snapshot } from '../../src/domain/run/run.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';

export interface BriefInput {
  deps: Dependencies;
  agent: Agent;
  open: OpenRun;
}

export interface Brief {
  text: string;
  /** Stored by hash. */
  images?: string[];
}

export interface ResultInput {
  deps: Dependencies;
  step: Step;
  conversation: Conversation;
  /** The files with which the turn began. */
  givenFiles: Snapshot;
}

/** What the workflow is told, or what the model must correct. Without `files`, they are the agent's own. */
export type Acceptance = Partial<AgentResult> | { problem: string };

/** All that makes one agent stage, but for its prompt: `spec/prompts/NAME.md`. */
export interface AgentStageDefinition<Schema extends TSchema = TSchema> {
  persona: Persona;
  schema: Schema;
  /** The agent's first message. */
  brief(input: BriefInput): Promise<Brief>;
  /** Stores a result that fits the schema. It may be called again with the same one. */
  accept(input: ResultInput, result: Static<Schema>): Promise<Acceptance>;
  /** A stored result for the same inputs, as the reply that the agent would have given. */
  reusedReply?(deps: Dependencies, turn: Turn, files: Snapshot): Promise<Message[]>;
  /** Its changes to files become the run's, so it is told when they move and what cannot be published. */
  keepsFiles?: true;
  /** It cannot act on a writer's words, so those that it is shown still await another agent. */
  onlyReadsInputs?: true;
  /** It gets no word of the thread, asks nobody and has no MCP tools. For that it has the network of `setup`. */
  isIsolated?: true;
  /** The most model calls in one of its turns, where that is fewer than the run may make. */
  maxCalls?: number;
}

/** Stored with each result. */
export const meta = { sanitizer: SANITIZER_VERSION };
