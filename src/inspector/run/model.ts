// What every view of a run is given, and how to read it.

import type { RunDetail, RunEvent } from '../../client/requests.ts';
import { readConversationId } from '../../domain/agent/conversation-id.ts';
import { PERSONAS } from '../../domain/agent/personas.ts';
import type { ArtifactKind, Artifacts } from '../../domain/run/artifacts.ts';
import type { Question } from '../../domain/run/run.ts';
import { PERSONA_OF_STAGE } from './stage-personas.ts';

export type LogEvent = RunEvent & { conversation?: string };

export type Task = RunDetail['tasks'][number];

export interface ViewProps {
  run: RunDetail;
  request: { text: string; body: string; author: string; url: string | null };
  /** The run's events. A conversation's events have their content only if they came through the live stream. */
  events: LogEvent[];
}

/** Returns the run's artifacts of one kind, oldest first. */
export function artifactsOf<Kind extends ArtifactKind>(
  run: RunDetail,
  kind: Kind,
): { key: string; content: Artifacts[Kind] }[] {
  return run.artifacts.filter((each) => each.kind === kind) as { key: string; content: Artifacts[Kind] }[];
}

export const questionsIn = (events: LogEvent[]): (Question & { id: number })[] =>
  events.flatMap(({ type, question }) => (type === 'question_asked' ? (question as Question & { id: number }) : []));

export interface AgentName {
  stage: string;
  task: string | undefined;
  persona: string;
  /** The timeline's lane: the task, or else the stage. An agent's conversations and its verifier's share one. */
  lane: string;
}

export function agentOf(conversation: string): AgentName {
  const { stage, task } = readConversationId(conversation);
  const key = PERSONA_OF_STAGE[stage];
  const persona = key ? PERSONAS[key].name : 'Agent';
  return { stage, task, persona, lane: task ? taskLane(task) : stage };
}

/** Returns true if a later plan has replaced the task. */
export const isDropped = ({ plan, status }: Task, all: Task[]): boolean =>
  ['failed', 'skipped'].includes(status) && all.some((other) => other.plan > plan);

export const taskLane = (task: string): string => `task:${task}`;

/** The lane for everything that happened while a stage or a custom step ran. */
export const stageLane = (stage: string): string => `stage:${stage}`;

/** How often to poll for data that the event stream does not carry. */
export const LIVE_REFRESH_MS = 3000;
