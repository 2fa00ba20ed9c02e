import { type Static, Type } from 'typebox';
import { parseDuration } from '../common/duration.ts';
import { anyOf } from '../common/lists.ts';
import { TOOL_NAMES } from '../ecosystems/index.ts';
import { HOST_PATTERN } from '../network/hosts.ts';
import { SERVICE_KINDS } from '../recipe/recipe.ts';
import { WrittenEnv, WrittenServices, WrittenTools } from '../recipe/written.ts';
import type { RunOptions } from '../run/options.ts';
import { BUDGET_RANGE, TURNS_RANGE } from '../run/options.ts';

export const SETTINGS_PATH = '.github/pullhand.yml';
/** The first of these files that exists is read. */
export const SETTINGS_PATHS = [SETTINGS_PATH, '.github/pullhand.yaml'];

export const MCP_NAME = /^[a-z0-9][a-z0-9_-]{0,29}$/;

export const SPEC_NAME = /^([\w-]+\/(?!\.\.?@)[\w.-]+)@(?!.*\.\.)([\w][\w./+-]*)$/;

/** Defaults for runs that an earlier release started, whose stored settings lack these keys. */
export const CHECK_TIMEOUT = '30m';
export const UNNOTICED_TIMEOUT = '5m';
export const BRANCH_PREFIX = 'pullhand/';

const Duration = (fallback: string, description: string): Type.TString =>
  Type.String({ default: fallback, description, duration: true });

const Name = Type.String({
  pattern: '^[a-z0-9][a-z0-9_-]{0,39}$',
  expects: 'up to 40 letters, digits, `-` and `_`',
  description: 'A name that is unique in the list.',
});

const CUSTOM_STEP_SCHEMA = Type.Object(
  {
    name: Name,
    phase: Type.Enum(['pre-agent', 'post-agent', 'post-publish'], {
      description: 'After `context`, before `check`, or after `publish`.',
    }),
    run: Type.Optional(
      Type.String({ pattern: '^[^\\x00]*\\S[^\\x00]*$', command: true, description: 'A command in the sandbox.' }),
    ),
    url: Type.Optional(
      Type.String({
        pattern: '^https?://[^\\s@/]+(/\\S*)?$',
        verbatim: true,
        expects: 'an `http` or `https` address with no password in it',
        description: 'A URL to POST to, on a host that the operator allows.',
      }),
    ),
    timeout: Type.Optional(
      Type.String({
        expects: 'a duration from `1s` to `30m`',
        description: 'By default `10m` for `run`, `1m` for `url`.',
      }),
    ),
    fix: Type.Optional(Type.Boolean({ description: 'If the command fails, the builder gets its output.' })),
  },
  { additionalProperties: false, oneOf: [{ required: ['run'] }, { required: ['url'] }] },
);

const AUTOMATION_SCHEMA = Type.Object(
  {
    name: Name,
    task: Type.String({
      pattern: '^[^\\x00]*\\S[^\\x00]*$',
      maxLength: 20_000,
      verbatim: true,
      expects: 'up to 20,000 characters that say what to do, or a command such as `/review`',
      description:
        "What to do. It may begin with a pipeline's command, such as `/review` or `/verify` on a pull request.",
    }),
    max_budget_usd: Type.Optional(
      Type.Number({
        ...BUDGET_RANGE,
        description: 'The spending limit for each of its runs, in dollars. Only `/verify` needs none.',
      }),
    ),
    schedule: Type.Optional(
      Type.String({
        maxLength: 200,
        expects: 'a cron line such as `0 6 * * 1`',
        description: 'A cron line, in UTC, that fires at most once an hour.',
      }),
    ),
    on: Type.Optional(
      Type.Enum(['issue_opened', 'pull_request_opened', 'pull_request_updated'], {
        description: 'The event that starts it.',
      }),
    ),
  },
  { additionalProperties: false, oneOf: [{ required: ['schedule'] }, { required: ['on'] }] },
);

/** The one source of each repository setting's type, default and documentation. */
export const SETTINGS_SCHEMA = Type.Object({
  setup: Type.Optional(
    Type.String({ command: true, description: 'The shell command that prepares the workspace. `""` means none.' }),
  ),
  check: Type.Optional(
    Type.String({
      command: true,
      description: 'The shell command that decides whether the work is right. `""` means none.',
    }),
  ),
  lint: Type.Optional(
    Type.String({
      command: true,
      description: 'The shell command that runs the formatters, linters and type checks. `""` means none.',
    }),
  ),
  check_timeout: Type.Optional(
    Duration(CHECK_TIMEOUT, "The time limit for one run of `setup`, `check` or `lint`, up to the operator's limit."),
  ),
  tools: Type.Optional({
    ...WrittenTools,
    detected: true,
    expects: `versions by tool, such as \`{node: "24"}\`, for ${TOOL_NAMES.join(', ')}`,
    description: 'Toolchains and their versions. Any that are not listed keep their detected version. `{}` means none.',
  }),
  services: Type.Optional({
    ...WrittenServices,
    detected: true,
    expects: `a list of up to 8 of ${SERVICE_KINDS.join(', ')}; each a name, \`NAME:VERSION\`, or \`kind\` with \`version\`, \`port\`, \`user\`, \`password\` and \`database\``,
    description: 'Servers that run on localhost alongside each command. `[]` means none.',
  }),
  env: Type.Optional({
    ...WrittenEnv,
    detected: true,
    expects: 'up to 100 variables, such as `{TZ: UTC}`, but not `PATH` or `HOME`',
    description: 'Variables for every command. Agents see them, so none may be secret. `{}` means none.',
  }),
  reports: Type.Optional(
    Type.Array(Type.String({ minLength: 1, maxLength: 500, pattern: '^[^\\x00]*$' }), {
      maxItems: 20,
      detected: true,
      verbatim: true,
      expects: 'a list of up to 20 paths or globs',
      description: 'The JUnit XML files that the check writes.',
    }),
  ),
  fix_rounds: Type.Integer({
    minimum: 0,
    maximum: 20,
    default: 2,
    description: 'How many times a failed check goes back to the builder.',
  }),
  unnoticed_timeout: Type.Optional({
    ...Duration(
      UNNOTICED_TIMEOUT,
      'How long Pullhand looks for changed lines that no test covers. `off` disables the search.',
    ),
    canBeOff: true,
  }),
  parallel_tasks: Type.Integer({
    minimum: 1,
    maximum: 16,
    default: 4,
    description: "How many of a plan's tasks run at once.",
  }),
  network: Type.Optional(
    Type.Array(Type.String({ pattern: HOST_PATTERN.source }), {
      maxItems: 200,
      expects: 'a list of up to 200 hosts, such as `example.com` or `*.example.com`',
      description:
        "Hosts that the agent's commands and the check may reach. `registries` stands for the package registries, and `[]` for nothing. Without a list, they can download from the public registries.",
    }),
  ),
  mcp: Type.Array(Type.String({ pattern: MCP_NAME.source }), {
    maxItems: 20,
    default: [],
    expects: 'a list of up to 20 names',
    description: "The operator's MCP servers whose tools the agents get.",
  }),
  plan_approval: Type.Boolean({ default: false, description: 'Wait for `approve` before building.' }),
  reply_timeout: Duration('7d', 'How long a question waits. Then its default applies, or the run is `timed_out`.'),
  max_turns: Type.Integer({
    ...TURNS_RANGE,
    default: 250,
    description: 'The maximum number of model calls in one run.',
  }),
  max_budget_usd: Type.Optional(
    Type.Number({ ...BUDGET_RANGE, description: 'The spending limit for one run, in dollars.' }),
  ),
  timeout: Duration('8h', 'The limit on working time for one run. Waiting for a person does not count.'),
  stale_base: Type.Enum(['overlap', 'strict'], {
    default: 'overlap',
    description:
      'Restart the run when the base moves in files that the run changed (`overlap`), or at all (`strict`, the default for `/tests`).',
  }),
  fix_ci: Type.Integer({
    minimum: 0,
    maximum: 20,
    default: 2,
    description: "How many times Pullhand tries to fix one pull request's failing CI without being asked.",
  }),
  sub_issues: Type.Boolean({
    default: false,
    description: 'Open a sub-issue for each phase, and close it as the phase ends.',
  }),
  draft: Type.Boolean({ default: false, description: 'Open pull requests as drafts.' }),
  branch_prefix: Type.Optional(
    Type.String({
      default: BRANCH_PREFIX,
      pattern: '^(?!.*(\\.\\.|\\.lock/)|refs/)(\\w([\\w.-]*[\\w-])?/)*(\\w[\\w.-]*)?$',
      maxLength: 100,
      verbatim: true,
      expects: 'the start of a branch name, in letters, digits, `-`, `_`, `.` and `/`',
      description: "The prefix for the names of Pullhand's branches.",
    }),
  ),
  sign_off: Type.Optional(
    Type.Boolean({ default: false, description: "Add the App's `Signed-off-by` trailer to each commit." }),
  ),
  model: Type.Optional(
    Type.String({
      pattern: '^\\S+$',
      verbatim: true,
      expects: '`PROVIDER/ID`',
      description: "A model that the operator allows, in place of the operator's own.",
    }),
  ),
  models: Type.Optional(
    Type.Record(Type.String(), Type.String({ pattern: '^\\S+$' }), {
      maxProperties: 20,
      expects: 'a model for each stage that is named, such as `{verify: PROVIDER/ID}`',
      description: 'Models for individual stages, overriding `model`. The operator must allow them.',
    }),
  ),
  spec: Type.Optional(
    Type.String({
      pattern: SPEC_NAME.source,
      verbatim: true,
      expects: '`OWNER/REPO@TAG`',
      description: 'A spec pack.',
    }),
  ),
  steps: Type.Array(CUSTOM_STEP_SCHEMA, {
    maxItems: 20,
    default: [],
    expects: 'a list of up to 20 steps, each with `name`, `phase`, `run` or `url`, and optionally `timeout` and `fix`',
    description: 'Custom steps.',
  }),
  sequence: Type.Optional(
    Type.Array(Type.String({ maxLength: 100 }), {
      maxItems: 40,
      expects: 'a list of names',
      description: 'An explicit order of stages and steps.',
    }),
  ),
  automations: Type.Optional(
    Type.Array(AUTOMATION_SCHEMA, {
      maxItems: 20,
      expects: 'a list of up to 20 automations, each with `name`, `task`, `max_budget_usd`, and `schedule` or `on`',
      description:
        'Tasks that start on a schedule, when an issue or a pull request is opened, or on each push to a pull request.',
    }),
  ),
  bots: Type.Optional(
    Type.Array(Type.String({ pattern: '^[A-Za-z0-9][\\w-]{0,99}(\\[bot\\])?$' }), {
      maxItems: 50,
      expects: 'a list of up to 50 logins, such as `["dependabot[bot]"]`',
      description: 'Bots that can mention Pullhand to start a run, and whose pull requests get failing CI fixed.',
    }),
  ),
});

export type Settings = Static<typeof SETTINGS_SCHEMA>;

/** The facts about one setting that the parser and the manual need. */
export interface SettingRule {
  type?: string;
  description: string;
  default?: unknown;
  minimum?: number;
  maximum?: number;
  enum?: string[];
  expects?: string;
  /** The value's letter case matters. */
  verbatim?: true;
  command?: true;
  /** If the setting is missing, it is detected from the repository's files. */
  detected?: true;
  duration?: true;
  /** The setting also takes `off`. */
  canBeOff?: true;
  items?: { properties?: Record<string, SettingRule>; required?: string[] };
}

export const SETTING_RULES = new Map(
  Object.entries(SETTINGS_SCHEMA.properties) as [string, unknown][] as [string, SettingRule][],
);

export function expectationOf(rule: SettingRule): string {
  if (rule.command) return 'a shell command';
  if (rule.duration)
    return `${rule.canBeOff ? '`off`, or ' : ''}a duration from \`1s\` to \`365d\`, such as \`30s\`, \`15m\` or \`2h\``;
  if (rule.enum) return anyOf(rule.enum.map((value) => `\`${value}\``));
  if (rule.type === 'boolean') return '`true` or `false`';
  if (rule.expects) return rule.expects;
  return `a ${rule.type === 'integer' ? 'whole ' : ''}number from ${rule.minimum} to ${rule.maximum}`;
}

/** The operator's limits. Each is the default if a repository sets no value, and the maximum if it does. */
export interface OperatorLimits extends Partial<Pick<Settings, 'max_turns' | 'max_budget_usd' | 'timeout'>> {
  /** A maximum only, not a default. */
  maxCheckTimeout?: string;
}

export const checkLimitMs = ({ check_timeout = CHECK_TIMEOUT }: Settings): number => parseDuration(check_timeout) ?? 0;

/** Zero turns the search off. Timers overflow past 24 days. */
export const unnoticedLimitMs = ({ unnoticed_timeout = UNNOTICED_TIMEOUT }: Settings): number =>
  Math.min(parseDuration(unnoticed_timeout) ?? 0, 2 ** 31 - 1);

const atMost = (duration: string, ceiling = duration): string =>
  (parseDuration(duration) ?? 0) > (parseDuration(ceiling) ?? 0) ? ceiling : duration;

/** Applies the limits: the request's if it has any, otherwise the repository's, capped by the operator's. */
export function limitedSettings(
  written: Settings,
  { budget, maxTurns, model, spec = written.spec }: RunOptions,
  operatorLimits: OperatorLimits,
): Settings {
  const dollars = Math.min(budget ?? written.max_budget_usd ?? Infinity, operatorLimits.max_budget_usd ?? Infinity);
  return {
    ...written,
    ...(model && { model, models: undefined }),
    spec,
    max_turns: Math.min(maxTurns ?? written.max_turns, operatorLimits.max_turns ?? Infinity),
    max_budget_usd: Number.isFinite(dollars) ? dollars : undefined,
    timeout: atMost(written.timeout, operatorLimits.timeout),
    check_timeout: atMost(written.check_timeout ?? CHECK_TIMEOUT, operatorLimits.maxCheckTimeout),
  };
}
