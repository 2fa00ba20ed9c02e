import { type Static, Type } from 'typebox';
import { BUDGET_RANGE, TURNS_RANGE } from './commands.ts';
import { HOST_PATTERN } from './hosts.ts';

export const SETTINGS_PATH = '.github/pullhand.yml';

const Duration = (fallback: string, description: string): Type.TString =>
  Type.String({ default: fallback, description, duration: true });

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
  fix_rounds: Type.Integer({
    minimum: 0,
    maximum: 20,
    default: 2,
    description: 'How often a failed check goes back to the builder.',
  }),
  network: Type.Array(Type.String({ pattern: HOST_PATTERN.source }), {
    maxItems: 200,
    default: [],
    description: "Hosts that the agent's commands and the check may reach.",
  }),
  plan_approval: Type.Boolean({ default: false, description: 'Wait for `approve` before building.' }),
  reply_timeout: Duration('7d', 'How long a question waits. Then its default applies, or the run is `timed_out`.'),
  max_turns: Type.Integer({ ...TURNS_RANGE, default: 100, description: 'The most model calls in one run.' }),
  max_budget_usd: Type.Optional(Type.Number({ ...BUDGET_RANGE, description: 'The dollars after which a run stops.' })),
  timeout: Duration('8h', 'The most working time for one run. Waiting for a person does not count.'),
  stale_base: Type.Enum(['overlap', 'strict'], {
    default: 'overlap',
    description: 'Start afresh when the base moves in files that the run changed (`overlap`), or at all (`strict`).',
  }),
  fix_ci: Type.Integer({
    minimum: 0,
    maximum: 20,
    default: 2,
    description: "How often one pull request's failing CI is repaired unprompted.",
  }),
  sub_issues: Type.Boolean({
    default: false,
    description: 'Open a sub-issue for each phase, and close it as the phase ends.',
  }),
  draft: Type.Boolean({ default: false, description: 'Open pull requests as drafts.' }),
});

export type Settings = Static<typeof SETTINGS_SCHEMA>;

/** What the reader and the manual need to know of one setting. */
export interface SettingRule {
  type?: string;
  description: string;
  default?: unknown;
  minimum?: number;
  maximum?: number;
  enum?: string[];
  command?: true;
  duration?: true;
}

export const SETTING_RULES = new Map(
  Object.entries(SETTINGS_SCHEMA.properties) as [string, unknown][] as [string, SettingRule][],
);

export function expectationOf(rule: SettingRule): string {
  if (rule.command) return 'a shell command';
  if (rule.duration) return 'a duration from `1s` to `365d`, such as `30s`, `15m` or `2h`';
  if (rule.enum) return rule.enum.map((value) => `\`${value}\``).join(' or ');
  if (rule.type === 'boolean') return '`true` or `false`';
  if (rule.type === 'array') return 'a list of up to 200 hosts, such as `example.com` or `*.example.com`';
  return `a ${rule.type === 'integer' ? 'whole ' : ''}number from ${rule.minimum} to ${rule.maximum}`;
}
