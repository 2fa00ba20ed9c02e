import { useInfiniteQuery, useQuery } from '@tanstack/react-query';
import { GitMerge, GitPullRequest, GitPullRequestClosed, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { outcomeOf } from '../../client/outcome.ts';
import { type Run, unwrap } from '../../client/requests.ts';
import { runPath } from '../../domain/network/http.ts';
import { RUN_TRANSITIONS, statesOf } from '../../domain/run/states.ts';
import { api, LIST_KEPT_MS, repositoriesQuery } from '../api.ts';
import { dollars, duration } from '../format.ts';
import { useParameter } from '../hooks.ts';
import { Choice, More, RepoChoice, Search } from '../parts/controls.tsx';
import { Ago } from '../parts/layout.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { Badge, LOOKS, Status } from '../parts/status.tsx';
import { useSession } from '../session.ts';

const REFRESH_MS = 2000;
const SEARCH_REFRESH_MS = 10_000;
const MAX_WAITING = 200;
const STATUSES = statesOf(RUN_TRANSITIONS);

/** The status `passed` includes runs whose check failed. */
const labelOf = (status: Run['status']): string => (status === 'passed' ? 'Completed' : LOOKS[status].label);

function Outcome({ run: { error_code, pr_url, pr_outcome } }: { run: Run }): ReactNode {
  if (error_code) return <Badge tone="bad">{error_code}</Badge>;
  if (!pr_url) return null;
  if (pr_outcome === 'merged')
    return (
      <Badge tone="good">
        <GitMerge /> Merged
      </Badge>
    );
  if (pr_outcome === 'closed')
    return (
      <Badge>
        <GitPullRequestClosed /> Closed
      </Badge>
    );
  return (
    <Badge>
      <GitPullRequest /> In review
    </Badge>
  );
}

function RunList({ title, runs }: { title: string; runs: Run[] }): ReactNode {
  if (!runs.length) return null;
  return (
    <section className="stack tight" aria-label={title}>
      <h2>{title}</h2>
      <ul className="list">
        {runs.map((run) => (
          <li key={run.id} className="linked run-row">
            <Status status={outcomeOf(run)} />
            <div>
              <Link href={runPath(run.id)}>{run.title || 'Untitled'}</Link>
              <p className="muted">
                {run.repo}
                {run.issue && ` #${run.issue}`} · {run.pipeline} · {run.requester} · <Ago at={run.created_at} />
              </p>
            </div>
            <span>
              <Outcome run={run} />
            </span>
            <span className="number muted">
              {run.duration_seconds !== null && duration(run.duration_seconds * 1000)}
            </span>
            <span className="number">{dollars(run.cost_usd)}</span>
          </li>
        ))}
      </ul>
    </section>
  );
}

function NoRuns({ isFiltered }: { isFiltered: boolean }): ReactNode {
  const { login } = useSession();
  const { data: repositories } = useQuery(repositoriesQuery);
  if (login && repositories?.length === 0)
    return (
      <Empty title="No repository to show">
        You have no write access to any repository that the App is installed on. Once you have write access, its runs
        appear here within minutes. If your organization uses single sign-on, sign in to that on GitHub first, and then
        here again.
      </Empty>
    );
  return isFiltered ? (
    <Empty title="No run matches">
      Try other words, another repository or another status, or <Link href="/">show all runs</Link>.
    </Empty>
  ) : (
    <Empty title="No runs yet">
      Mention the App in an issue, or <Link href="/runs/new">start a run</Link>. It will appear here automatically.
    </Empty>
  );
}

export function Runs(): ReactNode {
  const [repo, setRepo] = useParameter('repo');
  const [given, setStatus] = useParameter('status');
  const [q, setQ] = useParameter('q');
  const status = STATUSES.find((each) => each === given);
  const isNarrowed = Boolean(status || q);
  // Waiting runs have a query of their own, since one may have waited for days and be far down the list.
  const waiting = useQuery({
    queryKey: ['runs', 'waiting', repo],
    queryFn: () =>
      unwrap(api.GET('/v1/runs', { params: { query: { repo, waits_for: 'person', limit: MAX_WAITING } } })),
    refetchInterval: REFRESH_MS,
    enabled: !isNarrowed,
  });
  const all = useInfiniteQuery({
    queryKey: ['runs', 'all', repo, status, q],
    queryFn: ({ pageParam }) =>
      unwrap(api.GET('/v1/runs', { params: { query: { repo, status, q, cursor: pageParam } } })),
    initialPageParam: '',
    gcTime: LIST_KEPT_MS,
    getNextPageParam: (page) => page.next_cursor,
    refetchInterval: q ? SEARCH_REFRESH_MS : REFRESH_MS,
  });
  const title = status ? labelOf(status) : q ? 'Matches' : 'Latest';
  const first = (!isNarrowed && waiting.data?.runs) || [];
  const rest = all.data?.pages.flatMap(({ runs }) => runs).filter((run) => !first.some(({ id }) => id === run.id));

  return (
    <>
      <div className="row">
        <title>Runs · Pullhand</title>
        <h1 className="grow">Runs</h1>
        <Link className="button primary" href={`/runs/new${repo && `?repo=${encodeURIComponent(repo)}`}`}>
          <Plus /> New run
        </Link>
      </div>
      <div className="page-head">
        <Search label="Search" hint="Words, a person, #123, an id or an address" value={q} onChange={setQ} />
        <RepoChoice value={repo} onChange={setRepo} all="All repositories" />
        <Choice
          label="Status"
          value={status ?? ''}
          onChange={setStatus}
          options={[['', 'Any status'], ...STATUSES.map((each): [string, string] => [each, labelOf(each)])]}
        />
      </div>
      <RunList title="Waiting for a person" runs={first} />
      <Loaded query={{ ...all, data: rest }}>
        {(runs) =>
          runs.length || first.length ? (
            <RunList title={title} runs={runs} />
          ) : (
            <NoRuns isFiltered={isNarrowed || repo !== ''} />
          )
        }
      </Loaded>
      <More query={all}>Show older runs</More>
    </>
  );
}
