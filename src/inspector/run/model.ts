// What every view of a run is given, and how to read it.

import type { RunDetail, RunEvent } from '../../client/requests.ts';
import { PERSONAS } from '../../domain/agent/personas.ts';
import type { ArtifactKind, Artifacts } from '../../domain/run/artifacts.ts';
import { PERSONA_OF_STAGE } from './stage-personas.ts';

export type LogEvent = RunEvent & { conversation?: string };

export type Task = RunDetail['tasks'][number];

export interface ViewProps {
  run: RunDetail;
  request: { text: string; body: string; author: string; url: string | null };
  /** Those of a conversation have their content only if they came live. */
  events: LogEvent[];
}

/** Oldest first. */
export function artifactsOf<Kind extends ArtifactKind>(
  run: RunDetail,
  kind: Kind,
): { key: string; content: Artifacts[Kind] }[] {
  return run.artifacts.filter((each) => each.kind === kind) as { key: string; content: Artifacts[Kind] }[];
}

export interface AgentName {
  stage: string;
  task: string | undefined;
  persona: string;
  /** The task, or else the stage. One agent's conversations, and those of its verifier, share it. */
  lane: string;
}

/** Reads a conversation's name, such as `plan`, `review/2` or `verify/TASK/1`. */
export function agentOf(conversation: string): AgentName {
  const [stage = '', second] = conversation.split('/');
  const task = ['build', 'verify'].includes(stage) ? second : undefined;
  const key = PERSONA_OF_STAGE[stage];
  const persona = key ? PERSONAS[key].name : 'Agent';
  return { stage, task, persona, lane: task ? taskLane(task) : stage };
}

/** A later plan has taken its place. */
export const isDropped = ({ plan, status }: Task, all: Task[]): boolean =>
  ['failed', 'skipped'].includes(status) && all.some((other) => other.plan > plan);

export const taskLane = (task: string): string => `task:${task}`;

/** For what the stream does not carry. */
export const LIVE_REFRESH_MS = 3000;
