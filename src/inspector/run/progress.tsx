import { ChevronRight } from 'lucide-react';
import { lazy, type ReactNode } from 'react';
import { Link } from 'wouter';
import { hasAgents, stageOutcomeOf } from '../../client/outcome.ts';
import { DEFAULT_MODE } from '../../domain/run/modes.ts';
import { conversationPath } from '../addresses.ts';
import { duration, moment, number } from '../format.ts';
import { useNow } from '../hooks.ts';
import { Card, Facts, Fold } from '../parts/layout.tsx';
import { Boundary } from '../parts/states.tsx';
import { LOOKS, StatusIcon } from '../parts/status.tsx';
import { Prose } from '../parts/text.tsx';
import { Exchanges } from './exchanges.tsx';
import { useLiveOutput } from './live-output.ts';
import { artifactsOf, isDropped, stageLane, type ViewProps } from './model.ts';
import { Result } from './result.tsx';
import { RunResults } from './run-results.tsx';
import { Running } from './running.tsx';
import { stageSpans } from './spans.ts';

const Graph = lazy(() => import('./graph.tsx'));

function Stages({ run, events }: Omit<ViewProps, 'request'>): ReactNode {
  const spans = stageSpans(events, useNow(run.ended_at ? 0 : 1000));
  return (
    <ol className="stages" aria-label="Stages">
      {run.stages.map((stage) => {
        const { name } = stage;
        const status = stageOutcomeOf(run, stage);
        const own = spans.filter((span) => span.stage === name);
        const tile = (
          <>
            <StatusIcon status={status} />
            <strong>{name.replaceAll('_', ' ')}</strong>
            <small>
              {own.length > 0 && <ChevronRight className="stage-opener" />}
              {own.length && status !== 'not_checked'
                ? duration(own.reduce((sum, { from, to }) => sum + to - from, 0))
                : LOOKS[status].label}
            </small>
          </>
        );
        return (
          <li key={name} data-tone={LOOKS[status].tone}>
            {own.length ? (
              <Link
                className="stage-tile"
                href={conversationPath(run.id, { lane: stageLane(name) })}
                title={`Open the log of ${name}`}
              >
                {tile}
              </Link>
            ) : (
              <div className="stage-tile">{tile}</div>
            )}
          </li>
        );
      })}
    </ol>
  );
}

/** A component of its own, so that new output does not draw the whole view again. */
function LiveOutput({ run }: Pick<ViewProps, 'run'>): ReactNode {
  return <Running run={run} commands={useLiveOutput(run)} />;
}

function Plans({ run }: Pick<ViewProps, 'run'>): ReactNode {
  const plans = artifactsOf(run, 'plan');
  const review = artifactsOf(run, 'review').at(-1);
  const last = plans.at(-1);
  // A plan with no tasks is an answer, which the page opens with.
  if (!last?.content.tasks.length) return null;
  const isReplanned = run.tasks.some(({ plan }) => plan > 1);
  return (
    <Card title="Plan">
      <Result value={last.content} />
      {review && (
        <div className="quote stack tight">
          <p className="muted">Baron reviewed {isReplanned ? 'the plan before the replan' : 'it'}</p>
          <Result value={review.content} />
        </div>
      )}
      {plans.slice(0, -1).map(({ key, content }, index) => (
        <Fold key={key} summary={`Earlier plan ${index + 1}`}>
          <Result value={content} />
        </Fold>
      ))}
    </Card>
  );
}

export function Progress({ run, request, events }: ViewProps): ReactNode {
  const tasks = run.tasks.filter((task) => !isDropped(task, run.tasks));
  const hasModel = hasAgents(run);
  const passed = tasks.filter(({ status }) => status === 'passed').length;
  const isConfirmed = run.check_result !== 'failed' && (run.verdict ?? 'passed') === 'passed';
  return (
    <>
      <RunResults run={run} />
      <Stages run={run} events={events} />
      <LiveOutput run={run} />
      {run.tasks.length > 0 && (
        <Card
          title="Tasks"
          aside={
            <span className="muted">
              {passed} of {tasks.length} {isConfirmed ? 'passed' : 'built'}
              {tasks.length < run.tasks.length && `, ${run.tasks.length - tasks.length} replanned`}
            </span>
          }
        >
          <Boundary>
            <Graph runId={run.id} tasks={run.tasks} isConfirmed={isConfirmed} />
          </Boundary>
        </Card>
      )}
      <div className="with-side">
        <div className="stack">
          <Card title="Request">
            {request.text && !request.body.includes(request.text) && (
              <div className="quote">
                <p className="muted">{run.requester} asked</p>
                <Prose text={request.text} />
              </div>
            )}
            <div className="quote">
              <p className="muted">{request.author} opened the thread</p>
              <Prose text={request.body || run.title} />
            </div>
          </Card>
          <Exchanges events={events} />
          <Plans run={run} />
        </div>
        <Card title="About this run">
          <Facts
            facts={{
              Pipeline: run.mode === DEFAULT_MODE ? run.pipeline : `${run.pipeline}, in ${run.mode} mode`,
              Started: `${moment(run.created_at)}, by ${run.channel}`,
              Branch: run.branch && <code>{run.branch}</code>,
              Model: hasModel && run.model,
              Tokens: hasModel && `${number(run.tokens.input)} in, ${number(run.tokens.output)} out`,
              'Prompt version': hasModel && run.prompt_version && <code>{run.prompt_version}</code>,
              'Spec pack': run.spec,
              Approvals: run.approvals
                .map(({ decision, decided_by }) => (decided_by ? `${decision} by ${decided_by}` : decision))
                .join(', '),
              Id: <code>{run.id}</code>,
            }}
          />
        </Card>
      </div>
    </>
  );
}
