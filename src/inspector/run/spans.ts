// Turns a run's events into the bars of its timeline.
import type { StageStatus } from '../../domain/run/states.ts';
import { agentOf, type LogEvent } from './model.ts';

export interface Interval {
  from: number;
  to: number;
}

export interface StageSpan extends Interval {
  stage: string;
  status: StageStatus;
}

export interface Span extends Interval {
  kind: 'model' | 'tools' | 'verifier' | 'person';
  /** The id of the conversation's event that the bar links to. */
  event: number;
}

/** Returns a span for each time that a stage was running, its waits included. */
export function stageSpans(events: LogEvent[], now: number): StageSpan[] {
  const spans: StageSpan[] = [];
  const open = new Map<string, StageSpan>();
  for (const event of events) {
    if (event.type !== 'stage_status') continue;
    const stage = String(event.stage);
    const status = event.status as StageStatus;
    const at = Date.parse(event.at);
    const span = open.get(stage);
    if (status === 'running' || status === 'awaiting_approval') {
      if (span) span.status = status;
      else {
        const started: StageSpan = { stage, status, from: at, to: Math.max(at, now) };
        spans.push(started);
        open.set(stage, started);
      }
    } else if (span) {
      Object.assign(span, { status, to: at });
      open.delete(stage);
    }
  }
  return spans;
}

/** Returns the intervals in which the run was queued or waited for a person. */
export function waitsOf(events: LogEvent[], now: number): Interval[] {
  const waits: Interval[] = [];
  let from: number | undefined;
  for (const { type, status, at } of events) {
    if (type !== 'run_status' && type !== 'run_created') continue;
    if (type === 'run_created' || status === 'waiting' || status === 'pending') from ??= Date.parse(at);
    else if (from !== undefined) {
      waits.push({ from, to: Date.parse(at) });
      from = undefined;
    }
  }
  return from === undefined ? waits : [...waits, { from, to: Math.max(from, now) }];
}

/**
 * Returns each lane's spans. An event is stored when its work is done, so its span begins at its conversation's
 * previous event, or at a person's answer.
 */
export function laneSpans(events: LogEvent[], now: number): Map<string, Span[]> {
  const lanes = new Map<string, Span[]>();
  const last = new Map<string, { at: number; event: number }>();
  /** The open questions, by the id of the task that asks, or by '' for the run itself. */
  const asking = new Map<string, { conversation: string; span: Span }>();
  const lastConversation = new Map<string, string>();
  for (const { id, type, at: time, conversation, question, task = '', status } of events) {
    const at = Date.parse(time);
    if (conversation) {
      const { lane, stage, task: own = '' } = agentOf(conversation);
      const from = last.get(conversation)?.at;
      const spans = lanes.get(lane) ?? [];
      lanes.set(lane, spans);
      last.set(conversation, { at, event: id });
      lastConversation.set(own, conversation).set('', conversation);
      const kind = stage === 'verify' ? 'verifier' : type === 'tool_result' ? 'tools' : 'model';
      if (from !== undefined && type !== 'turn_input') spans.push({ from, to: at, event: id, kind });
    } else if (type === 'question_asked') {
      const asker = (question as { task?: string }).task ?? '';
      const own = lastConversation.get(asker) ?? '';
      const span: Span = { from: at, to: Math.max(at, now), event: last.get(own)?.event ?? id, kind: 'person' };
      lanes.get(agentOf(own).lane)?.push(span);
      asking.set(asker, { conversation: own, span });
    } else if (status === 'running' && (type === 'run_status' || type === 'task_status')) {
      const wait = asking.get(String(task));
      if (!wait) continue;
      asking.delete(String(task));
      wait.span.to = at;
      last.set(wait.conversation, { at, event: id });
    }
  }
  return lanes;
}

export interface Scale {
  /** Converts a time to a fraction of the width. */
  place(time: number): number;
  timeAt(share: number): number;
  /** The waits that are drawn shorter than they were. */
  folds: Interval[];
}

/** The most width that one wait, and all waits together, may take, as a share of the working time. */
const WAIT_SHARE = { one: 0.1, all: 0.5 };

export function scaleOf({ from, to }: Interval, waits: Interval[]): Scale {
  const length = (interval: Interval): number => interval.to - interval.from;
  const working = Math.max(
    1000,
    waits.reduce((left, wait) => left - length(wait), to - from),
  );
  const most = working * Math.min(WAIT_SHARE.one, WAIT_SHARE.all / waits.length);
  const folds = waits.filter((wait) => length(wait) > most);
  const shortened = (time: number): number =>
    folds.reduce((sum, fold) => {
      const inside = Math.min(Math.max(time - fold.from, 0), length(fold));
      return sum - inside * (1 - most / length(fold));
    }, time - from);
  const whole = Math.max(1, shortened(to));
  const place = (time: number): number => Math.min(1, Math.max(0, shortened(time) / whole));

  function timeAt(share: number): number {
    const corners = [from, ...folds.flatMap((fold) => [fold.from, fold.to]), to];
    const start = corners.findLast((time) => place(time) <= share) ?? from;
    const end = corners.find((time) => place(time) > share);
    return end === undefined ? to : start + ((end - start) * (share - place(start))) / (place(end) - place(start));
  }
  return { place, timeAt, folds };
}

/** Joins bars that are too narrow to tell apart, so that a long run draws no more of them than a short one. */
export function thinned(spans: Span[], { place }: Scale, least: number): Span[] {
  const length = ({ from, to }: Span): number => to - from;
  const joined: Span[] = [];
  let longest = 0;
  for (const span of spans) {
    const last = joined.at(-1);
    if (last && place(span.to) - place(last.from) < least) {
      if (length(span) > longest) {
        last.kind = span.kind;
        longest = length(span);
      }
      last.to = span.to;
    } else {
      joined.push({ ...span });
      longest = length(span);
    }
  }
  return joined;
}
