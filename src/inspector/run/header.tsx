import { GitPullRequest, RotateCcw } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { hasAgents, outcomeOf } from '../../client/outcome.ts';
import { type RunDetail, unwrap } from '../../client/requests.ts';
import { isErrorCode, nextStepOf } from '../../domain/common/errors.ts';
import { runPath } from '../../domain/network/http.ts';
import { isPipeline, opensPull } from '../../domain/pipelines/pipelines.ts';
import { api, ofRun, queries } from '../api.ts';
import { counted, dollars, duration } from '../format.ts';
import { useAction, useNow } from '../hooks.ts';
import { Confirm } from '../parts/controls.tsx';
import { Ago, ExternalLink } from '../parts/layout.tsx';
import { Problem } from '../parts/states.tsx';
import { Badge, Status } from '../parts/status.tsx';
import { Output, Prose } from '../parts/text.tsx';
import { runQuery } from './live.ts';
import type { ViewProps } from './model.ts';

function Elapsed({ run }: { run: RunDetail }): ReactNode {
  const now = useNow(run.ended_at ? 0 : 1000);
  return duration((run.ended_at ? Date.parse(run.ended_at) : now) - Date.parse(run.created_at));
}

function Failure({ run, events }: Omit<ViewProps, 'request'>): ReactNode {
  if (!run.error_code) return null;
  const { output } = (events.findLast(({ failure }) => failure)?.failure ?? {}) as { output?: string };
  const next =
    isErrorCode(run.error_code) && nextStepOf({ code: run.error_code }, (command) => `\`${command}\` on the thread`);
  return (
    <section className="callout stack tight" data-tone="bad" aria-label="Why it failed">
      <h2>{run.error_code}</h2>
      <Prose text={run.error_message ?? ''} />
      {output && <Output text={output} />}
      {next && <Prose text={`**Next:** ${next}`} />}
    </section>
  );
}

function Retry({ run, disabled, onRetry }: { run: RunDetail; disabled: boolean; onRetry(): void }): ReactNode {
  if (!hasAgents(run))
    return (
      <button type="button" disabled={disabled} onClick={() => onRetry()}>
        <RotateCcw /> Retry
      </button>
    );
  return (
    <Confirm verb="Retry" question="Run this again?" disabled={disabled} onConfirm={onRetry} isMild>
      {run.retries.length > 0 && 'This run has been retried already. '}A retry starts from scratch, and pays for its
      model calls again.
      {isPipeline(run.pipeline) &&
        opensPull(run.pipeline) &&
        (run.pr_url
          ? ' It opens a second pull request.'
          : ' It opens its own pull request, even if a later run has opened one.')}
    </Confirm>
  );
}

function Retries({ run: { retry_of, retries } }: { run: RunDetail }): ReactNode {
  return (
    <p className="row muted">
      {retry_of && <Link href={runPath(retry_of)}>The run that this one retries</Link>}
      {retries.map((id, index) => (
        <Link key={id} href={runPath(id)}>
          Its retry{retries.length > 1 && ` ${index + 1}`}
        </Link>
      ))}
    </p>
  );
}

export function Header({ run, request, events, isLost }: ViewProps & { isLost: boolean }): ReactNode {
  const [, navigate] = useLocation();
  const cancel = useAction({ mutationFn: () => unwrap(api.POST('/v1/runs/{id}/cancel', ofRun(run.id))) });
  const retry = useAction({
    mutationFn: () => unwrap(api.POST('/v1/runs/{id}/retry', ofRun(run.id))),
    onSuccess({ id }) {
      navigate(runPath(id));
      void queries.invalidateQueries(runQuery(run.id));
    },
  });
  return (
    <>
      <div className="run-head">
        <div className="stack tight grow">
          <h1>{run.title || 'Untitled'}</h1>
          <div className="row muted">
            <span role="status" aria-label="The run's status" className="row">
              <Status status={outcomeOf(run)} />
              {isLost && <Badge tone="ask">Reconnecting…</Badge>}
              {cancel.isSuccess && !run.ended_at && <Badge>Cancelling…</Badge>}
            </span>
            {run.check_result === 'failed' && run.ended_at && run.status !== 'passed' && (
              <Status status="check_failed" />
            )}
            <span>
              <Link href={`/?repo=${encodeURIComponent(run.repo)}`}>{run.repo}</Link>{' '}
              {run.issue && <ExternalLink href={request.url}>#{run.issue}</ExternalLink>} · {run.requester} ·{' '}
              <Ago at={run.created_at} /> · <Elapsed run={run} /> · {counted(run.turns, 'model call')} ·{' '}
              {dollars(run.cost_usd)}
            </span>
          </div>
        </div>
        <div className="row">
          {run.pr_url && (
            <a className="button primary" href={run.pr_url} target="_blank" rel="noreferrer">
              <GitPullRequest /> Pull request{run.pr_outcome && ` (${run.pr_outcome})`}
            </a>
          )}
          {run.ended_at ? (
            <Retry run={run} disabled={retry.isPending || retry.isSuccess} onRetry={retry.run} />
          ) : (
            <Confirm
              verb="Cancel run"
              question="Cancel this run?"
              disabled={cancel.isPending || cancel.isSuccess}
              onConfirm={cancel.run}
            >
              It stops within seconds. What it has changed so far is kept.
            </Confirm>
          )}
        </div>
      </div>
      <Retries run={run} />
      <Problem error={run.ended_at ? retry.error : cancel.error} />
      <Failure run={run} events={events} />
    </>
  );
}
