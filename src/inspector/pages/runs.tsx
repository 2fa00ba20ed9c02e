import { useInfiniteQuery, useQuery } from '@tanstack/react-query';
import { GitMerge, GitPullRequest, GitPullRequestClosed } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { outcomeOf } from '../../client/outcome.ts';
import { type Run, unwrap } from '../../client/requests.ts';
import { runPath } from '../../domain/network/http.ts';
import { RUN_TRANSITIONS, statesOf } from '../../domain/run/states.ts';
import { api } from '../api.ts';
import { dollars, duration } from '../format.ts';
import { useParameter } from '../hooks.ts';
import { Choice, More, RepoChoice } from '../parts/controls.tsx';
import { Ago, PageHead } from '../parts/layout.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { Badge, LOOKS, Status } from '../parts/status.tsx';

const REFRESH_MS = 2000;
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

export function Runs(): ReactNode {
  const [repo, setRepo] = useParameter('repo');
  const [given, setStatus] = useParameter('status');
  const status = STATUSES.find((each) => each === given);
  // Waiting runs have a query of their own, since one may have waited for days and be far down the list.
  const waiting = useQuery({
    queryKey: ['runs', 'waiting', repo],
    queryFn: () =>
      unwrap(api.GET('/v1/runs', { params: { query: { repo, waits_for: 'person', limit: MAX_WAITING } } })),
    refetchInterval: REFRESH_MS,
    enabled: !status,
  });
  const all = useInfiniteQuery({
    queryKey: ['runs', 'all', repo, status],
    queryFn: ({ pageParam }) => unwrap(api.GET('/v1/runs', { params: { query: { repo, status, cursor: pageParam } } })),
    initialPageParam: '',
    getNextPageParam: (page) => page.next_cursor,
    refetchInterval: REFRESH_MS,
  });
  const first = (!status && waiting.data?.runs) || [];
  const rest = all.data?.pages.flatMap(({ runs }) => runs).filter((run) => !first.some(({ id }) => id === run.id));

  return (
    <>
      <PageHead title="Runs">
        <RepoChoice value={repo} onChange={setRepo} all="All repositories" />
        <Choice
          label="Status"
          value={status ?? ''}
          onChange={setStatus}
          options={[['', 'Any status'], ...STATUSES.map((each): [string, string] => [each, labelOf(each)])]}
        />
      </PageHead>
      <RunList title="Waiting for a person" runs={first} />
      <Loaded query={{ ...all, data: rest }}>
        {(runs) => {
          if (runs.length || first.length) return <RunList title={status ? labelOf(status) : 'Latest'} runs={runs} />;
          return repo || status ? (
            <Empty title="No run matches">
              Choose another repository or status, or <Link href="/">show all runs</Link>.
            </Empty>
          ) : (
            <Empty title="No runs yet">
              Mention the App in an issue, or start one with <code>pullhand run</code>. It will appear here by itself.
            </Empty>
          );
        }}
      </Loaded>
      <More query={all}>Show older runs</More>
    </>
  );
}
