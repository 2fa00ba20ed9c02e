// What every view of a run is given, and how to read it.
import type { RunDetail, RunEvent } from '../../client/requests.ts';
import type { ArtifactKind, Artifacts } from '../../domain/artifacts.ts';
import { runPath } from '../../domain/http.ts';
import { type AgentStage, PERSONA_OF_STAGE, PERSONAS } from '../../domain/personas.ts';

export type LogEvent = RunEvent & { conversation?: string };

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
  const persona = PERSONAS[PERSONA_OF_STAGE[stage as AgentStage]]?.name ?? 'Agent';
  return { stage, task, persona, lane: task ? taskLane(task) : stage };
}

export const taskLane = (task: string): string => `task:${task}`;

export function conversationPath(runId: string, place: { lane: string } | { event: number }): string {
  const [name, value] = 'lane' in place ? ['lane', place.lane] : ['event', place.event];
  return `${runPath(runId)}/conversation?${name}=${encodeURIComponent(value)}`;
}

export const imagePath = (runId: string, sha256: string): string => `/v1/runs/${runId}/images/${sha256}`;

/** Changes whenever an event of one of these types arrives, so that a query keyed by it stays current. */
export const lastIdOf = (events: LogEvent[], ...types: string[]): number =>
  events.findLast(({ type }) => types.includes(type))?.id ?? 0;
