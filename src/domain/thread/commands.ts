import { anyOf } from '../common/lists.ts';
import { parseDollars } from '../common/money.ts';
import type { PipelineOption } from '../pipelines/definition.ts';
import { isPipeline, PIPELINE_OPTIONS, PIPELINES, type Pipeline, pipelinesWhere } from '../pipelines/pipelines.ts';
import { BUDGET_RANGE, type RunOptions, TURNS_RANGE } from '../run/options.ts';

/** The commands that control a thread's runs. A word is a command if it stands alone or follows a slash. */
export const CONTROL_COMMANDS = {
  approve: 'Approves a plan, or retries a push that a branch rule blocked.',
  cancel: "Stops the thread's run, and keeps its unfinished work on a branch.",
  continue: 'Resumes a run that stopped early, with its plan and files.',
  retry: "Starts the thread's last request again from scratch.",
  status: "Shows the status of the thread's last run.",
  help: 'Lists these commands and options.',
} as const;

export type ControlCommand = keyof typeof CONTROL_COMMANDS;

/** A pipeline's command always needs its slash, because text can follow it. */
export type CommandName = ControlCommand | Pipeline;

export const PIPELINE_COMMANDS = pipelinesWhere(({ command }) => command);

export function takesOptions(command: CommandName | undefined): boolean {
  if (command && isPipeline(command)) return !PIPELINES[command].hasNoAgent;
  return !command || command === 'continue' || command === 'retry';
}

/** Finds the command that a text opens with. `length` covers the command and the punctuation around it. */
export function commandAt(text: string): { name: CommandName; length: number } | undefined {
  const [opening = '', slash, word = ''] = text.match(/^[\s:,*_]*(\/?)([a-z](?:\w*[a-z\d])?)/i) ?? [];
  const after = text.slice(opening.length);
  const isCommand = slash ? !/^(?:[\w/-]|\.\w)/.test(after) : /^[\s.!?*_]*$/.test(after);
  const known = [...Object.keys(CONTROL_COMMANDS), ...(slash ? PIPELINE_COMMANDS : [])] as CommandName[];
  const name = known.find((each) => each.toLowerCase() === word.toLowerCase());
  const punctuation = after.match(/^[.!?,:*_]*[ \t]*/)?.[0] ?? '';
  return isCommand && name ? { name, length: opening.length + punctuation.length } : undefined;
}

export const TRIGGER_LABEL = 'pullhand';

interface OptionDefinition {
  placeholder: string;
  help: string;
  expects: string;
  /** The command that the option belongs to. With any other, it is just part of the task's text. */
  onlyWith?: CommandName;
  read(value: string): RunOptions | undefined;
}

const NAME = /^[\w@][\w@/.:+-]{0,59}$/;

const within = (value: number, range: { minimum: number; maximum: number }): boolean =>
  value >= range.minimum && value <= range.maximum;

/** The rules of `git check-ref-format`, and no leading dash. */
export function isBranchName(name: string): boolean {
  return name.length <= 255 && !/^$|^@$|^[-/.]|[/.]$|\/[/.]|\.\.|\.lock(\/|$)|@\{|[\p{Cc} ~^:?*[\\]/u.test(name);
}

/** Returns true for a valid branch name that git cannot mistake for a full ref, such as `refs/…` or `HEAD`. */
export const isPlainBranchName = (name: string): boolean => isBranchName(name) && !/^(refs\/|HEAD$)/.test(name);

function ofPipeline(option: PipelineOption & { name: string; pipeline: Pipeline }): OptionDefinition {
  const { name, pipeline, placeholder, help, choices } = option;
  return {
    placeholder,
    help: `Only with \`/${pipeline}\`. ${help}`,
    expects: choices ? anyOf(choices.map((choice) => `\`${choice}\``)) : 'a name',
    onlyWith: pipeline,
    read(written) {
      const value = choices ? choices.find((choice) => choice === written.toLowerCase()) : written.match(NAME)?.[0];
      return value ? { ofPipeline: { [name]: value } } : undefined;
    },
  };
}

export const OPTIONS: Record<string, OptionDefinition> = {
  budget: {
    placeholder: 'DOLLARS',
    help: 'The run stops once it has spent this much.',
    expects: `dollars, from ${BUDGET_RANGE.minimum} to ${BUDGET_RANGE.maximum}`,
    read(value) {
      const budget = parseDollars(value) ?? 0;
      return within(budget, BUDGET_RANGE) ? { budget } : undefined;
    },
  },
  'max-turns': {
    placeholder: 'N',
    help: 'The run stops after this many model calls.',
    expects: `a whole number from ${TURNS_RANGE.minimum} to ${TURNS_RANGE.maximum}`,
    read: (value) =>
      /^\d+$/.test(value) && within(Number(value), TURNS_RANGE) ? { maxTurns: Number(value) } : undefined,
  },
  base: {
    placeholder: 'BRANCH',
    help: 'The branch to start from, and to open the pull request against.',
    expects: 'the name of a branch',
    read: (value) => (isBranchName(value) ? { base: value } : undefined),
  },
  branch: {
    placeholder: 'NAME',
    help: "The name of the new pull request's branch. If it is taken, a number is added.",
    expects: 'a valid branch name',
    read: (value) => (isPlainBranchName(value) ? { branch: value } : undefined),
  },
  model: {
    placeholder: 'ID',
    help: 'A model that the operator allows, for every stage of the run.',
    expects: 'the name of a model',
    read: (value) => (/^\w[\w@/.:+-]{0,299}$/.test(value) ? { model: value } : undefined),
  },
  ...Object.fromEntries(PIPELINE_OPTIONS.map((option) => [option.name, ofPipeline(option)])),
};

function usageOf(pipeline: Pipeline): [string, string] {
  const { arguments: rest, help = '' } = PIPELINES[pipeline].command ?? {};
  return [rest ? `/${pipeline} ${rest}` : `/${pipeline}`, help];
}

/** The table of commands and options, for the help command and the manual. */
export function commandReference(slug: string): string {
  return [
    '| Write | Effect |',
    '| --- | --- |',
    `| \`@${slug} TEXT\` | Starts a run, steers an active run, or answers a run's question. |`,
    ...[...PIPELINE_COMMANDS.map(usageOf), ...Object.entries(CONTROL_COMMANDS)].map(
      ([usage, help]) => `| \`@${slug} ${usage}\` | ${help} |`,
    ),
    '',
    "| Option, on the mention's line | Effect |",
    '| --- | --- |',
    ...Object.entries(OPTIONS).map(([name, { placeholder, help }]) => `| \`--${name} ${placeholder}\` | ${help} |`),
  ].join('\n');
}
