import { useMutation, useQuery } from '@tanstack/react-query';
import { LogOut } from 'lucide-react';
import { lazy, type ReactNode, useEffect } from 'react';
import { Link, Route, Switch, useLocation } from 'wouter';
import { unwrap } from '../client/requests.ts';
import { api } from './api.ts';
import { dropDrafts } from './drafts.ts';
import { EnvironmentPage } from './environments/detail.tsx';
import { Environments } from './environments/list.tsx';
import icon from './icon.svg';
import { Memory } from './pages/memory.tsx';
import { Runs } from './pages/runs.tsx';
import { OperatorSignIn, SignIn } from './pages/sign-in.tsx';
import { Boundary, Loaded, NoPage, Problem } from './parts/states.tsx';
import { ThemeButton } from './parts/theme.tsx';
import { RunPage } from './run/page.tsx';
import { sessionQuery, useSession, whyUnconfirmed } from './session.ts';

const Overview = lazy(() => import('./pages/overview.tsx'));
const NewRun = lazy(() => import('./pages/new-run.tsx'));

const OPERATORS_SECTION = '/environments';
const SECTIONS = [
  ['/', 'Runs'],
  ['/overview', 'Overview'],
  [OPERATORS_SECTION, 'Environments'],
  ['/memory', 'Memory'],
] as const;

function Pages(): ReactNode {
  const { is_operator } = useSession();
  return (
    <Switch>
      <Route path="/" component={Runs} />
      <Route path="/runs/new" component={NewRun} />
      <Route path="/runs/:id/:view?">{({ id, view }) => <RunPage key={id} id={id} view={view} />}</Route>
      <Route path="/overview" component={Overview} />
      {!is_operator && <Route path={`${OPERATORS_SECTION}/*?`} component={OperatorSignIn} />}
      <Route path="/environments" component={Environments} />
      <Route path="/environments/:name">{({ name }) => <EnvironmentPage key={name} name={name} />}</Route>
      <Route path="/memory" component={Memory} />
      <Route component={NoPage} />
    </Switch>
  );
}

export function App(): ReactNode {
  const session = useQuery(sessionQuery);
  const [path] = useLocation();
  const section = `/${path.split('/')[1]}`.replace('/runs', '/');
  const signOut = useMutation({
    mutationFn: () => unwrap(api.DELETE('/v1/session')),
    onSuccess() {
      dropDrafts();
      // Reloading also clears all the data that the page has cached.
      location.reload();
    },
  });
  useEffect(signOut.reset, [path]);
  return (
    <>
      <a className="skip button" href="#content">
        Skip to the content
      </a>
      <header className="top">
        <Link className="brand" href="/">
          <img src={icon} alt="" width={24} height={24} />
          Pullhand
        </Link>
        {session.data && (
          <nav aria-label="Sections">
            {SECTIONS.filter(([href]) => href !== OPERATORS_SECTION || session.data?.is_operator).map(
              ([href, name]) => (
                <Link key={href} href={href} aria-current={href === section ? 'page' : undefined}>
                  {name}
                </Link>
              ),
            )}
          </nav>
        )}
        <ThemeButton />
        {session.data && (
          <span className="who muted clipped" title="Who is signed in">
            {session.data.login ?? 'Operator'}
          </span>
        )}
        {(session.data || whyUnconfirmed()) && (
          <button
            type="button"
            className="quiet"
            aria-label="Sign out"
            title="Sign out"
            onClick={() => signOut.mutate()}
          >
            <LogOut />
          </button>
        )}
      </header>
      <main id="content" className="stack" tabIndex={-1}>
        <Problem error={signOut.error} />
        <Problem error={whyUnconfirmed()} retry={() => location.reload()} />
        <Boundary key={section}>
          <Loaded query={session}>{(signedIn) => (signedIn ? <Pages /> : <SignIn />)}</Loaded>
        </Boundary>
      </main>
    </>
  );
}
