import { Type } from 'typebox';
import type { Operation } from './operation.ts';
import { Event, EventId, NO_RUN, ofRun, orNull, RepoName, RunId } from './schemas.ts';

export const MAX_GROUPS = 50;
export const MAX_REPOSITORIES = 5000;

const count = (description?: string): Type.TInteger => Type.Integer(description ? { description } : {});

export const Figures = Type.Object({
  name: Type.String(),
  runs: count(),
  passed: count('Runs with this status, whatever the result of their check.'),
  check_failed: count('Of `passed`, those whose check failed.'),
  not_checked: count('Of `passed`, those that had a change, and no check to run on it.'),
  needs_attention: count('Of `passed`, those with that verdict, or whose review reproduced a finding.'),
  own_finished: count('Runs that passed, failed or timed out, without those that only check or review a pull request.'),
  own_passed: count('Of `own_finished`, those in `passed` and in neither `check_failed` nor `not_checked`.'),
  failed: count(),
  cancelled: count(),
  timed_out: count(),
  pulls: count('Pull requests that these runs opened.'),
  merged: count(),
  closed: count('Closed without a merge.'),
  cost_usd: Type.Number(),
  unpriced: count('Runs whose cost is unknown, and so is not in `cost_usd`.'),
  median_seconds_to_pull: orNull(Type.Number({ description: 'Includes time spent waiting.' })),
});

/** What the inspector needs beyond runs and their events. */
export const INSPECTION_OPERATIONS = {
  getOutline: {
    method: 'get',
    path: '/v1/runs/{id}/outline',
    summary: "Read a run's request, and its log without the conversations' content",
    params: ofRun,
    result: Type.Object({
      request: Type.Object({
        text: Type.String({ description: 'The text of the request.' }),
        body: Type.String({ description: 'The body of the issue or pull request.' }),
        author: Type.String({ description: 'The author of the issue or pull request.' }),
        url: orNull(Type.String()),
      }),
      events: Type.Array(Event),
    }),
    statuses: { 200: "A conversation's events have only `id`, `at`, `type` and `conversation`.", ...NO_RUN },
  },
  searchEvents: {
    method: 'get',
    path: '/v1/runs/{id}/search',
    summary: "Find text in a run's events",
    params: ofRun,
    query: Type.Object({ q: Type.String({ maxLength: 200 }), after: Type.Optional(EventId) }),
    result: Type.Object({ ids: Type.Array(Type.Integer()) }),
    statuses: { 200: 'The ids of the events after `after` in which the log shows the text, ignoring case.', ...NO_RUN },
  },
  getDiff: {
    method: 'get',
    path: '/v1/runs/{id}/diff',
    summary: 'Read the current diff of a run, or of one tool call',
    params: ofRun,
    query: Type.Object({ event: Type.Optional(EventId) }),
    result: Type.Object({
      parts: Type.Array(
        Type.Object({
          task: orNull(Type.String()),
          diff: Type.String(),
          omitted_files: count('The number of files left out to keep the diff within its size limit.'),
        }),
      ),
    }),
    statuses: {
      200: 'The diff in one part, or in one part for each task until the tasks are merged.',
      ...NO_RUN,
      502: 'The repository could not be fetched.',
    },
  },
  getCosts: {
    method: 'get',
    path: '/v1/runs/{id}/costs',
    summary: "Read what each of a run's conversations has cost",
    params: ofRun,
    result: Type.Object({
      conversations: Type.Array(
        Type.Object({
          name: Type.String({ description: 'Its first segment is the stage.' }),
          calls: count(),
          input: count('Tokens, cached ones included.'),
          cached: count(),
          output: count(),
          cost_usd: orNull(Type.Number()),
        }),
      ),
    }),
    statuses: { 200: 'The conversations, in the order in which they began.', ...NO_RUN },
  },
  getImage: {
    method: 'get',
    path: '/v1/runs/{id}/images/{sha256}',
    summary: 'Read a screenshot or an attached image',
    params: Type.Object({ id: RunId, sha256: Type.String({ pattern: '^[0-9a-f]{64}$' }) }),
    result: Type.String({ contentMediaType: 'image/*' }),
    statuses: { 200: 'The image.', 404: 'The run has no such image.' },
  },
  listRepositories: {
    method: 'get',
    path: '/v1/repositories',
    access: 'signed_in',
    summary: 'List the repositories that Pullhand has seen',
    result: Type.Object({ repositories: Type.Array(Type.String()) }),
    statuses: { 200: `The first ${MAX_REPOSITORIES} repositories, sorted by name.` },
  },
  getStatistics: {
    method: 'get',
    path: '/v1/statistics',
    access: 'signed_in',
    summary: 'Read statistics on outcomes, merges, cost and time',
    query: Type.Object({
      days: Type.Optional(Type.Integer({ minimum: 1, maximum: 366, default: 30 })),
      by: Type.Optional(Type.Enum(['repo', 'model', 'prompt_version'], { default: 'repo' })),
      repo: Type.Optional(RepoName),
    }),
    result: Type.Object({
      total: orNull(Figures),
      days: Type.Array(Figures, { description: 'The days that have runs, each named by its date in UTC.' }),
      groups: Type.Array(Figures, { description: `The ${MAX_GROUPS} groups with the most runs.` }),
    }),
    statuses: { 200: 'Statistics for the runs that began in the period.' },
  },
} as const satisfies Record<string, Operation>;
