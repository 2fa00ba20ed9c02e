// What a view shows when it has nothing to show: while loading, when empty, and after a failure.
import { CircleAlert, LoaderCircle } from 'lucide-react';
import { Component, type ReactNode, Suspense } from 'react';
import { Link } from 'wouter';
import { PullhandApiError } from '../../client/requests.ts';

export function Loading({ what = 'Loading' }: { what?: string }): ReactNode {
  return (
    <p className="loading" role="status">
      <LoaderCircle className="spin" /> {what}…
    </p>
  );
}

export function Empty({ title, children }: { title: string; children: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <h2>{title}</h2>
      <p>{children}</p>
    </div>
  );
}

/** The page for an address that names something which does not exist. */
export function Missing({ title, children }: { title: string; children: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <title>Not found · Pullhand</title>
      <h1>{title}</h1>
      <p>{children}</p>
    </div>
  );
}

export function NoPage(): ReactNode {
  return (
    <Missing title="There is nothing at this address">
      Check it, or go to <Link href="/">the runs</Link>.
    </Missing>
  );
}

const OUTDATED = 'This was not sent, since the run has moved on. The page now shows where it stands.';

/** The API words these errors for programs. */
const FOR_PEOPLE: Record<string, string> = { QuestionClosed: OUTDATED, NothingToApprove: OUTDATED };

function describe(error: Error): string {
  if (error instanceof PullhandApiError) return FOR_PEOPLE[error.code] ?? error.message;
  return error instanceof TypeError
    ? 'The server does not answer. Check that Pullhand is running, and that you can reach it.'
    : error.message;
}

export function Problem({ error, retry }: { error: Error | null; retry?(): unknown }): ReactNode {
  if (!error) return null;
  return (
    <div className="notice" data-tone="bad" role="alert">
      <CircleAlert />
      <span className="grow">{describe(error)}</span>
      {retry && (
        <button type="button" onClick={retry}>
          Try again
        </button>
      )}
    </div>
  );
}

interface Query<Data> {
  data: Data | undefined;
  error: Error | null;
  refetch(): unknown;
}

/** Renders a query's data once it has loaded. If a later request fails, the data stays in view with the error. */
export function Loaded<Data>(props: { query: Query<Data>; what?: string; children(data: Data): ReactNode }): ReactNode {
  const { data, error, refetch } = props.query;
  return (
    <>
      <Problem error={error} retry={() => refetch()} />
      {data === undefined ? !error && <Loading what={props.what} /> : props.children(data)}
    </>
  );
}

const UNSHOWN = new Error('This could not be shown. If Pullhand has just been upgraded, a reload fixes it.');

/** Keeps the rest of the page in view while one component has failed, or its code is still loading. */
export class Boundary extends Component<{ children: ReactNode; fallback?: ReactNode }, { hasFailed: boolean }> {
  override state = { hasFailed: false };

  static getDerivedStateFromError(): { hasFailed: boolean } {
    return { hasFailed: true };
  }

  override render(): ReactNode {
    const { children, fallback } = this.props;
    if (this.state.hasFailed) return fallback ?? <Problem error={UNSHOWN} retry={() => location.reload()} />;
    return <Suspense fallback={fallback ?? <Loading />}>{children}</Suspense>;
  }
}
