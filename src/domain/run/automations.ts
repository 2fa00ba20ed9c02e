import { isPipeline, PIPELINES, type Pipeline } from '../pipelines/pipelines.ts';
import type { Settings } from '../project/settings.ts';
import { commandAt } from '../thread/commands.ts';
import { parseComment } from '../thread/comment-grammar.ts';
import { type Asker, makeRequest } from './request.ts';
import { NO_THREAD, type RunRequest, type Thread } from './run.ts';

export type Automation = NonNullable<Settings['automations']>[number];

/** The requester of a run that nobody asked for. No GitHub login has a slash in it. */
export const AUTOMATION = 'pullhand/automation';

export const AUTOMATION_WORKFLOW = 'fireAutomation';

export interface AutomationRef {
  repoId: number;
  name: string;
}

/** Why an automation may not start a run now. */
export type AutomationRefusal =
  | { reason: 'daily_limit' | 'strangers_limit'; limit: number }
  | { reason: 'active' }
  | { reason: 'open_pull'; number: number };

export function describeRefusal(refusal: AutomationRefusal): string {
  switch (refusal.reason) {
    case 'daily_limit':
      return `This repository's automations are limited to ${refusal.limit} runs in 24 hours. The operator can raise PULLHAND_AUTOMATION_RUNS_PER_DAY.`;
    case 'strangers_limit':
      return `One person without write access can start ${refusal.limit} of this repository's automation runs in 24 hours.`;
    case 'active':
      return "The automation's last run is still active. Wait for it to finish, or cancel it.";
    case 'open_pull':
      return `The automation's pull request #${refusal.number} is still open. Merge or close it first.`;
  }
}

/** Splits an automation's task into the pipeline that its command names, if it has one, and the rest. */
export function readTask(task: string): { pipeline?: Pipeline; text: string } {
  const command = commandAt(task);
  if (!command || !isPipeline(command.name)) return { text: task.trim() };
  return { pipeline: command.name, text: task.slice(command.length).trim() };
}

export function callsModel({ task }: Pick<Automation, 'task'>): boolean {
  const { pipeline } = readTask(task);
  return !pipeline || !PIPELINES[pipeline].hasNoAgent;
}

/** An agent's whole summary, when an automation has nothing to change or to say. */
export const NOTHING_TO_DO = 'Nothing to do.';
export const isNothingToDo = (summary: string): boolean => /^\W*nothing to do\W*$/i.test(summary);

/** A placeholder thread for a scheduled run, which gets a real one only when it asks a question or fails. */
export const scheduledThread = (name: string, author: string): Thread => ({
  number: NO_THREAD,
  isPull: false,
  title: name,
  body: '',
  author,
});

export function requestOf(
  { name, task, max_budget_usd: budget }: Automation,
  { head, ...place }: Pick<Asker, 'thread' | 'asOf'> & { mayChange: boolean; requester?: string; head?: string },
): RunRequest {
  const { pipeline, text } = readTask(task);
  const { ofPipeline } = pipeline ? parseComment(`@pullhand ${task.trim()}`, 'pullhand').options : {};
  const input = { text, head, options: { budget, ofPipeline } };
  return makeRequest({
    requester: AUTOMATION,
    ...place,
    cause: 'automation',
    automation: name,
    isUnasked: true,
    pipeline,
    input,
  });
}
