import { parseDollars } from '../common/money.ts';
import { DEPTHS, type RunOptions } from '../run/options.ts';

export type Permission = 'write';

export interface CommandDefinition {
  /** The least access that whoever gives it must have. */
  permission: Permission;
  /** Whether options may follow the command. */
  takesOptions: boolean;
  /** The syntax of a command that needs its slash, and takes text after it. */
  usage?: string;
  help: string;
}

/** The one source of each command's grammar, permission, help and documentation. */
export const COMMANDS = {
  approve: {
    permission: 'write',
    takesOptions: false,
    help: 'Accepts a plan that waits for approval, or tries a refused branch again.',
  },
  cancel: {
    permission: 'write',
    takesOptions: false,
    help: "Stops the thread's run, and keeps its unfinished work on a branch.",
  },
  continue: {
    permission: 'write',
    takesOptions: true,
    help: 'Goes on from the plan and the files of a run that stopped early.',
  },
  retry: { permission: 'write', takesOptions: true, help: "Starts the thread's last request anew." },
  status: { permission: 'write', takesOptions: false, help: "Says where the thread's last run stands." },
  tests: {
    permission: 'write',
    takesOptions: true,
    usage: '/tests [PATH…]',
    help: 'Writes tests for the code as it is.',
  },
  verify: {
    permission: 'write',
    takesOptions: false,
    usage: '/verify',
    help: 'On any pull request: runs its tests and compares them with the base, with no model and no commit.',
  },
  review: {
    permission: 'write',
    takesOptions: true,
    usage: '/review [TEXT]',
    help: 'On any pull request: one review, whose findings Pullhand has tried to reproduce.',
  },
  help: { permission: 'write', takesOptions: false, help: 'Lists these commands and options.' },
} as const satisfies Record<string, CommandDefinition>;

export type CommandName = keyof typeof COMMANDS;

export const TRIGGER_LABEL = 'pullhand';
export const TURNS_RANGE = { minimum: 1, maximum: 500 } as const;
export const BUDGET_RANGE = { minimum: 0.01, maximum: 100 } as const;

interface OptionDefinition {
  placeholder: string;
  help: string;
  expects: string;
  /** The command that the option belongs to. With any other, it is just part of the task's text. */
  onlyWith?: CommandName;
  read(value: string): RunOptions | undefined;
}

const within = (value: number, range: { minimum: number; maximum: number }): boolean =>
  value >= range.minimum && value <= range.maximum;

/** The rules of `git check-ref-format`, and no leading dash. */
export function isBranchName(name: string): boolean {
  return name.length <= 255 && !/^$|^@$|^[-/.]|[/.]$|\/[/.]|\.\.|\.lock(\/|$)|@\{|[\p{Cc} ~^:?*[\\]/u.test(name);
}

/** Git would take the others for a full ref. */
export const isPlainBranchName = (name: string): boolean => isBranchName(name) && !/^(refs\/|HEAD$)/.test(name);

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
    expects: 'a name that a branch can have',
    read: (value) => (isPlainBranchName(value) ? { branch: value } : undefined),
  },
  model: {
    placeholder: 'ID',
    help: 'A model that the operator allows, for every stage of the run.',
    expects: 'the name of a model',
    read: (value) => (/^\w[\w@/.:+-]{0,299}$/.test(value) ? { model: value } : undefined),
  },
  framework: {
    placeholder: 'NAME',
    help: 'With `/tests`: the test framework, if not the one that the repository uses.',
    expects: 'a name',
    onlyWith: 'tests',
    read: (value) => (/^[\w@][\w@/.:+-]{0,59}$/.test(value) ? { tests: { framework: value } } : undefined),
  },
  depth: {
    placeholder: 'DEPTH',
    help: 'With `/tests`: `smoke`, `standard` (the default) or `deep`.',
    expects: '`smoke`, `standard` or `deep`',
    onlyWith: 'tests',
    read(value) {
      const depth = DEPTHS.find((known) => known === value.toLowerCase());
      return depth && { tests: { depth } };
    },
  },
};

/** The reference that the help command posts and the manual holds. */
export function commandReference(slug: string): string {
  return [
    '| Write | Effect |',
    '| --- | --- |',
    `| \`@${slug} TEXT\` | Starts a run, steers the one that works, or answers the one that waits. |`,
    ...Object.entries<CommandDefinition>(COMMANDS).map(
      ([name, { help, usage = name }]) => `| \`@${slug} ${usage}\` | ${help} |`,
    ),
    '',
    "| Option, on the mention's line | Effect |",
    '| --- | --- |',
    ...Object.entries(OPTIONS).map(([name, { placeholder, help }]) => `| \`--${name} ${placeholder}\` | ${help} |`),
  ].join('\n');
}
