import { type ComponentType, lazy, type ReactNode } from 'react';
import { Link } from 'wouter';
import type { RunDetail } from '../../client/requests.ts';
import { runPath } from '../../domain/network/http.ts';
import type { ResultKind } from '../../domain/pipelines/definition.ts';
import { isPipeline, PIPELINES } from '../../domain/pipelines/pipelines.ts';
import { Card } from '../parts/layout.tsx';
import { Boundary } from '../parts/states.tsx';
import { Prose } from '../parts/text.tsx';
import { Findings } from './findings.tsx';
import { artifactsOf } from './model.ts';
import { CheckStatus, explanationOf } from './verdict.tsx';

type ResultProps = { run: RunDetail };

/** An answer is a plan with no tasks, or the summary of a builder that changed nothing. */
function answerOf(run: RunDetail): string | undefined {
  const plan = artifactsOf(run, 'plan').at(-1)?.content;
  if (plan && !plan.tasks.length) return plan.summary;
  const hasChange = run.artifacts.some(({ kind }) => kind === 'commit' || kind === 'patch');
  return run.status === 'passed' && !hasChange ? artifactsOf(run, 'build').at(-1)?.content.summary : undefined;
}

function Answer({ run }: ResultProps): ReactNode {
  const answer = answerOf(run);
  return (
    answer && (
      <Card title="Answer">
        <Prose text={answer} />
      </Card>
    )
  );
}

function LastCheck({ run }: ResultProps): ReactNode {
  const evidence = artifactsOf(run, 'check').at(-1)?.content;
  if (!evidence) return null;
  return (
    <Card title="The check" aside={<CheckStatus evidence={evidence} />}>
      <p>
        {explanationOf(evidence)} <Link href={`${runPath(run.id)}/evidence`}>See the evidence</Link>
      </p>
    </Card>
  );
}

const VIEWS: Record<ResultKind, ComponentType<ResultProps>> = {
  answer: Answer,
  findings: Findings,
  reproduction: lazy(() => import('./reproduction.tsx')),
  check: LastCheck,
};

/** Shows the results that the run's pipeline names. */
export function RunResults({ run }: ResultProps): ReactNode {
  const kinds = (isPipeline(run.pipeline) && PIPELINES[run.pipeline].shows) || (['answer', 'check'] as const);
  return kinds.map((kind) => {
    const View = VIEWS[kind];
    return (
      <Boundary key={kind}>
        <View run={run} />
      </Boundary>
    );
  });
}
