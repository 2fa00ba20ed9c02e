// Reads the items of `steps` and `automations`, so that an error can name the item and its field.
import { closest } from 'fastest-levenshtein';
import type { TSchema } from 'typebox';
import { parseDuration } from '../common/duration.ts';
import { anyOf } from '../common/lists.ts';
import { validate } from '../common/validation.ts';
import { onlyChecks, PIPELINES, pipelinesWhere } from '../pipelines/pipelines.ts';
import { type Automation, callsModel, readTask } from '../run/automations.ts';
import { readCron } from '../run/cron.ts';
import { type CustomStep, MAX_CUSTOM_STEP_SECONDS } from '../run/custom-steps.ts';
import { BUDGET_RANGE } from '../run/options.ts';
import { codeSpan } from '../text/defuse.ts';
import { PIPELINE_COMMANDS } from '../thread/commands.ts';
import { describeValue, isRecord, normalizeKey, normalizeValue } from './setting-values.ts';
import { expectationOf, SETTING_RULES } from './settings.ts';

/** `text` completes a sentence whose subject is the item. */
interface Problem {
  field?: string;
  text: string;
}

/** Maps other tools' field names to ours, where the spelling is too different for `closest` to find. */
const MEANT = new Map(Object.entries({ cron: 'schedule', budget: 'max_budget_usd', prompt: 'task', command: 'run' }));

const eitherProblem = (item: object, first: string, second: string): Problem | undefined =>
  first in item === second in item
    ? {
        text:
          first in item ? `has both \`${first}\` and \`${second}\`. Keep one` : `needs \`${first}\` or \`${second}\``,
      }
    : undefined;

function stepProblem(step: CustomStep): Problem | undefined {
  const timeoutMs = parseDuration(step.timeout ?? '1s') ?? 0;
  if (timeoutMs < 1000 || timeoutMs > MAX_CUSTOM_STEP_SECONDS * 1000)
    return {
      field: 'timeout',
      text: `has the \`timeout\` ${describeValue(step.timeout)}, but it must be from \`1s\` to \`30m\``,
    };
  if (step.fix && (step.url || step.phase !== 'post-agent'))
    return { field: 'fix', text: 'has `fix`, which is only for a `post-agent` step with `run`' };
  return eitherProblem(step, 'run', 'url');
}

function automationProblem(automation: Automation): Problem | undefined {
  const cron = automation.schedule === undefined ? undefined : readCron(automation.schedule);
  if (cron && 'problem' in cron)
    return {
      field: 'schedule',
      text: `has the \`schedule\` ${describeValue(automation.schedule)}, which ${cron.problem}`,
    };
  const { pipeline } = readTask(automation.task);
  if (!pipeline && /^\s*\/[a-z]+\s*$/i.test(automation.task)) {
    const commands = anyOf(PIPELINE_COMMANDS.map((name) => `\`/${name}\``));
    return {
      field: 'task',
      text: `has the \`task\` ${describeValue(automation.task)}, which is not a command. Use ${commands}, or describe the task`,
    };
  }
  const thread = pipeline && PIPELINES[pipeline].input.thread;
  const event = thread && (thread === 'issue' ? 'issue_opened' : 'pull_request_opened');
  const isOnPush = automation.on === 'pull_request_updated';
  if (isOnPush && !(pipeline && onlyChecks(pipeline))) {
    const commands = anyOf(pipelinesWhere((_, name) => onlyChecks(name)).map((name) => `\`/${name}\``));
    return { field: 'task', text: `runs on every push, so its \`task\` must be ${commands}` };
  }
  if (event && !isOnPush && automation.on !== event)
    return { field: 'task', text: `has the \`task\` \`/${pipeline}\`, which needs \`on: ${event}\`` };
  if (automation.max_budget_usd === undefined && callsModel(automation))
    return {
      text: `is missing \`max_budget_usd\`, which must be a number from ${BUDGET_RANGE.minimum} to ${BUDGET_RANGE.maximum}`,
    };
  return eitherProblem(automation, 'schedule', 'on');
}

const LISTS = {
  steps: { noun: 'step', problemOf: stepProblem },
  automations: { noun: 'automation', problemOf: automationProblem },
};

export type NamedList = keyof typeof LISTS;
export const isNamedList = (key: string): key is NamedList => Object.hasOwn(LISTS, key);

function readItem(list: NamedList, written: unknown): { item: Record<string, unknown> } | Problem {
  const { properties = {}, required = [] } = SETTING_RULES.get(list)?.items ?? {};
  const fields = Object.keys(properties);
  if (!isRecord(written))
    return { text: `must have the fields ${required.map(codeSpan).join(', ')}, each as \`key: value\`` };
  const item: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(written)) {
    const field = normalizeKey(key);
    const rule = fields.includes(field) ? properties[field] : undefined;
    if (!rule) {
      const nearest = fields.find((each) => each === MEANT.get(field)) ?? closest(field.slice(0, 100), fields);
      return { field, text: `has ${codeSpan(key)}, which is not a field. The nearest one is \`${nearest}\`` };
    }
    if (value === null) continue;
    // Other tools give a step's timeout as a number of seconds.
    item[field] = field === 'timeout' && typeof value === 'number' ? `${value}s` : normalizeValue(field, rule, value);
    if ('errors' in validate(rule as TSchema, item[field])) {
      // An address may hold a token.
      const shown = field === 'url' ? '' : `, not ${describeValue(value)}`;
      return { field, text: `has an invalid \`${field}\`: it must be ${expectationOf(rule)}${shown}` };
    }
  }
  const missing = required.find((field) => !(field in item));
  const rule = missing && properties[missing];
  if (rule) return { text: `is missing \`${missing}\`, which must be ${expectationOf(rule)}` };
  return LISTS[list].problemOf(item as CustomStep & Automation) ?? { item };
}

/** Returns the items, or the position of the first invalid one with an error message. */
export function readNamedItems(
  list: NamedList,
  written: unknown[],
): { items: object[] } | { index: number; field?: string; problem: string } {
  const items: Record<string, unknown>[] = [];
  for (const [index, each] of written.entries()) {
    if (each === null) continue;
    const read = readItem(list, each);
    const isRepeated = 'item' in read && items.some(({ name }) => name === read.item.name);
    if ('item' in read && !isRepeated) {
      items.push(read.item);
      continue;
    }
    const { field, text } =
      'item' in read ? { field: 'name', text: 'has the same `name` as an earlier one. Rename it' } : read;
    const name = isRecord(each) && Object.entries(each).find(([key]) => normalizeKey(key) === 'name')?.[1];
    const { noun } = LISTS[list];
    const subject = name && typeof name === 'string' ? `the ${noun} ${codeSpan(name)}` : `${noun} ${index + 1}`;
    return { index, field, problem: `in \`${list}\`, ${subject} ${text}.` };
  }
  return { items };
}
