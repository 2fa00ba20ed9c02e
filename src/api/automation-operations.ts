import { Type } from 'typebox';
import type { Operation } from './operation.ts';
import { maybeText, RepoName, Run } from './schemas.ts';

const Automation = Type.Object({
  name: Type.String(),
  task: Type.String(),
  max_budget_usd: Type.Number({ description: '0 for a task that calls no model and has no budget.' }),
  schedule: maybeText,
  on: maybeText,
  next_run_at: { ...maybeText, description: 'Null without a schedule, or if the operator has turned automations off.' },
});

const UNREADABLE = { 422: '`RepoNotOnboarded`, or `InvalidConfig` for wrong settings.', 502: 'GitHub failed.' };

export const AUTOMATION_OPERATIONS = {
  listAutomations: {
    method: 'get',
    path: '/v1/automations',
    access: 'repository',
    summary: "List a repository's automations",
    query: Type.Object({ repo: RepoName }),
    result: Type.Object({ automations: Type.Array(Automation) }),
    statuses: { 200: "The automations in the default branch's settings.", ...UNREADABLE },
  },
  runAutomation: {
    method: 'post',
    path: '/v1/automations/{name}/run',
    access: 'repository',
    summary: 'Start a scheduled automation now',
    params: Type.Object({ name: Type.String({ maxLength: 100 }) }),
    body: Type.Object({ repo: RepoName }, { additionalProperties: false }),
    result: Run,
    statuses: {
      201: 'The new run.',
      404: 'The repository has no automation of this name.',
      409: '`RunActive` or `PullRequestOpen`: its last run is still active, or its pull request is still open.',
      429: '`RateLimitExceeded`',
      ...UNREADABLE,
    },
  },
} as const satisfies Record<string, Operation>;
