import { SETTINGS_PATHS } from '../../domain/project/settings.ts';
import { pushLane, type Trigger, type TriggerOf } from '../../domain/thread/triggers.ts';
import { FAILED_CONCLUSIONS, FAILED_STATES, mayHaveTimedOut } from '../../github/ci.ts';
import type { Event, KeyedTrigger, Source } from './source.ts';

/** The most commits that GitHub lists in a push webhook. */
const MAX_LISTED_COMMITS = 2048;

function mayChangeSettings({ commits = [], created, forced }: Event<'push'>['payload']): boolean {
  if (created || forced || !commits.length || commits.length >= MAX_LISTED_COMMITS) return true;
  const paths = commits.flatMap(({ added = [], modified = [], removed = [] }) => [added, modified, removed].flat());
  return paths.some((path) => SETTINGS_PATHS.includes(path));
}

export function fromPush({ payload }: Event<'push'>, { repo, guid, person, bot }: Source): KeyedTrigger | undefined {
  if (payload.deleted || !payload.ref.startsWith('refs/heads/')) return undefined;
  const branch = payload.ref.slice('refs/heads/'.length);
  const isDefault = branch === payload.repository.default_branch;
  const toSettings =
    isDefault && mayChangeSettings(payload) ? { sha: payload.after, pusher: person ?? bot ?? '' } : undefined;
  return { key: guid, lane: pushLane(repo.id, branch), trigger: { kind: 'push', repo, branch, isDefault, toSettings } };
}

export function fromCi(
  event: Event<'check_run' | 'check_suite' | 'status'>,
  { repo, guid, person }: Source,
): KeyedTrigger | undefined {
  const withKey = (failure: Omit<Extract<Trigger, { kind: 'ci_failed' }>, 'kind' | 'repo'>): KeyedTrigger => ({
    key: guid,
    lane: `ci:${repo.id}:${failure.sha}`,
    trigger: { kind: 'ci_failed', repo, ...failure },
  });
  if (event.name === 'status') {
    const { state, sha, branches = [], context, description } = event.payload;
    if (!FAILED_STATES.includes(state)) return undefined;
    return withKey({
      sha,
      branches: branches.map(({ name }) => name),
      numbers: [],
      reported: { name: context, summary: description ?? '' },
    });
  }
  const check = event.name === 'check_run' ? event.payload.check_run : event.payload.check_suite;
  const { head_sha: sha, conclusion } = check;
  const app = check.app?.slug;
  if (event.payload.action === 'rerequested' && person && app)
    return { key: guid, lane: `rerun:${repo.id}:${sha}`, trigger: { kind: 'rerun', repo, sha, author: person, app } };
  const mayHaveFailed =
    FAILED_CONCLUSIONS.includes(conclusion ?? '') ||
    (event.name === 'check_run' && mayHaveTimedOut(event.payload.check_run));
  if (event.payload.action !== 'completed' || !mayHaveFailed) return undefined;
  const branch = (event.name === 'check_run' ? event.payload.check_run.check_suite : event.payload.check_suite)
    .head_branch;
  return withKey({
    sha,
    app,
    branches: branch ? [branch] : [],
    numbers: check.pull_requests.map(({ number }) => number),
  });
}

export function fromInstallation(
  event: Event<'installation' | 'installation_repositories' | 'repository'>,
  installationId: number,
): Trigger | undefined {
  const seen = (repos: { id?: number | bigint; full_name?: string }[] = []): Trigger => ({
    kind: 'repos_seen',
    repos: repos.flatMap(({ id, full_name }) =>
      id && full_name ? [{ id: Number(id), installationId, fullName: full_name }] : [],
    ),
  });
  const lost = (repos?: { id?: number | bigint }[]): TriggerOf<'access_lost'> => ({
    kind: 'access_lost',
    installationId,
    repoIds: repos?.map(({ id }) => Number(id)),
  });

  if (event.name === 'installation_repositories') {
    const { action, repositories_added, repositories_removed } = event.payload;
    return action === 'added' ? seen(repositories_added) : lost(repositories_removed);
  }
  if (event.name === 'repository') {
    const { action, repository } = event.payload;
    return action === 'deleted' || action === 'archived' ? lost([repository]) : seen([repository]);
  }
  const { action, repositories } = event.payload;
  if (action === 'suspend') return { ...lost(), isSuspended: true };
  return action === 'deleted' ? lost() : seen(repositories);
}
