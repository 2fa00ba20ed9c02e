import { hasEnded, type RunStatus } from '../../domain/run/states.ts';
import { agentOf, type LogEvent, taskLane } from './model.ts';

/** One entry of the conversation: an event, and after a model's reply the results of its calls. */
export type Row = [LogEvent, ...LogEvent[]];

function isMilestone({ type, status, kind, plan }: LogEvent): boolean {
  if (type === 'artifact_saved') return ['check', 'failed_setup', 'recipe', 'failed_replay'].includes(String(kind));
  if (type === 'run_status') return hasEnded(status as RunStatus);
  if (type === 'plan_made') return Number(plan) > 1;
  if (type === 'task_status') return status === 'passed' || status === 'failed';
  return ['question_asked', 'human_input', 'run_queued', 'report_refused'].includes(type);
}

export function rowsOf(events: LogEvent[]): Row[] {
  const rows: Row[] = [];
  const lastReply = new Map<string, Row>();
  for (const event of events) {
    const { type, conversation } = event;
    const reply = conversation && type === 'tool_result' ? lastReply.get(conversation) : undefined;
    if (reply) reply.push(event);
    else if (conversation || isMilestone(event)) {
      const row: Row = [event];
      rows.push(row);
      if (conversation && type === 'model_reply') lastReply.set(conversation, row);
    }
  }
  return rows;
}

export function laneOf([{ conversation, task }]: Row): string | undefined {
  if (conversation) return agentOf(conversation).lane;
  return typeof task === 'string' ? taskLane(task) : undefined;
}
