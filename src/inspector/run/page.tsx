import { type ComponentType, lazy, type ReactNode } from 'react';
import { Link } from 'wouter';
import { hasAgents } from '../../client/outcome.ts';
import type { RunDetail } from '../../client/requests.ts';
import { runPath } from '../../domain/network/http.ts';
import { hasStatus } from '../api.ts';
import { Boundary, Loaded, Missing, NoPage } from '../parts/states.tsx';
import { Actions } from './actions.tsx';
import { Artifacts } from './artifacts.tsx';
import { Cost } from './cost.tsx';
import { Evidence } from './evidence.tsx';
import { Header } from './header.tsx';
import { useLiveRun } from './live.ts';
import type { ViewProps } from './model.ts';
import { Progress } from './progress.tsx';
import { Questions } from './questions.tsx';
import { Tasks } from './tasks.tsx';
import { Timeline } from './timeline.tsx';

interface RunView {
  path: string;
  name: string;
  View: ComponentType<ViewProps>;
  /** The view is hidden for a run that only checks a pull request, which has nothing to show in it. */
  needsAgent?: true;
}

const TABS: RunView[] = [
  { path: '', name: 'Progress', View: Progress },
  { path: 'conversation', name: 'Log', View: lazy(() => import('./conversation.tsx')) },
  { path: 'diff', name: 'Diff', View: lazy(() => import('./changes.tsx')) },
  { path: 'evidence', name: 'Evidence', View: Evidence },
];

/** The views under the Details tab, which opens the first of them. */
const DETAILS: [RunView, ...RunView[]] = [
  { path: 'timeline', name: 'Timeline', View: Timeline },
  { path: 'cost', name: 'Cost', View: Cost },
  { path: 'tasks', name: 'Tasks', View: Tasks, needsAgent: true },
  { path: 'actions', name: 'Actions', View: Actions, needsAgent: true },
  { path: 'artifacts', name: 'Artifacts', View: Artifacts },
];

function Tabs({ run, current }: { run: RunDetail; current: RunView }): ReactNode {
  const hrefOf = ({ path }: RunView): string => `${runPath(run.id)}${path && `/${path}`}`;
  const linksTo = (views: RunView[]): ReactNode =>
    views
      .filter(({ needsAgent }) => !needsAgent || hasAgents(run))
      .map((view) => (
        <Link key={view.path} href={hrefOf(view)} aria-current={view === current ? 'page' : undefined}>
          {view.name}
        </Link>
      ));
  const isDetail = DETAILS.includes(current);
  return (
    <nav className="views" aria-label="Views of the run">
      <div className="tabs">
        {linksTo(TABS)}
        <Link href={hrefOf(DETAILS[0])} aria-current={isDetail || undefined}>
          Details
        </Link>
      </div>
      {isDetail && <div className="details">{linksTo(DETAILS)}</div>}
    </nav>
  );
}

export function RunPage({ id, view = '' }: { id: string; view: string | undefined }): ReactNode {
  const { run, outline, isLost } = useLiveRun(id);
  const current = [...TABS, ...DETAILS].find(({ path }) => path === view);
  if (!current) return <NoPage />;
  if (hasStatus(run.error, 404)) {
    return (
      <Missing title="There is no such run">
        You see only the runs of repositories that you can push to, and ended runs are deleted after a while. Check the
        address, or go to <Link href="/">the runs</Link>.
      </Missing>
    );
  }
  const query = {
    data: run.data && outline.data && { run: run.data, ...outline.data },
    // While the stream is reconnecting, the header already reports the lost connection.
    error: isLost ? null : (run.error ?? outline.error),
    refetch: () => Promise.all([run.refetch(), outline.data ?? outline.refetch()]),
  };
  return (
    <Loaded query={query}>
      {(props) => (
        <>
          <title>{`${props.run.title} · ${current.name} · Pullhand`}</title>
          <Header {...props} isLost={isLost} />
          <Questions {...props} />
          <Tabs run={props.run} current={current} />
          <Boundary key={view}>
            <current.View {...props} />
          </Boundary>
        </>
      )}
    </Loaded>
  );
}
