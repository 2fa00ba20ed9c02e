import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { type RunDetail, unwrap } from '../../client/requests.ts';
import { PERSONAS, type Persona } from '../../domain/agent/personas.ts';
import { api, ofRun } from '../api.ts';
import { Loading, Problem } from '../parts/states.tsx';
import { Prose } from '../parts/text.tsx';
import { Reply } from './reply.tsx';

type Question = RunDetail['questions'][number];

function titleOf({ kind, persona, task }: Question, { tasks }: RunDetail): string {
  if (kind === 'plan') return 'The plan waits for approval';
  if (kind === 'protection') return 'GitHub refused the branch';
  const about = tasks.find(({ id }) => id === task)?.title;
  return `${PERSONAS[persona as Persona]?.name ?? 'Pullhand'} asks${about ? `, about “${about}”` : ''}`;
}

function OpenQuestion({ run, question }: { run: RunDetail; question: Question }): ReactNode {
  const title = titleOf(question, run);
  const { id, kind, text, options, default: fallback } = question;
  const order = useMutation({
    mutationFn: (answer: string | undefined) =>
      unwrap(
        answer === undefined
          ? api.POST('/v1/runs/{id}/approve', ofRun(run.id))
          : api.POST('/v1/runs/{id}/input', { ...ofRun(run.id), body: { text: answer, question: id } }),
      ),
  });
  return (
    <section className="callout stack" data-tone="ask" aria-label={title}>
      <h2>{title}</h2>
      <Prose text={text} />
      {order.isSuccess ? (
        <Loading what="Sent. Waiting for the run to resume" />
      ) : (
        <>
          <div className="row">
            {kind !== 'question' && (
              <button
                type="button"
                className="primary"
                disabled={order.isPending}
                onClick={() => order.mutate(undefined)}
              >
                {kind === 'plan' ? 'Approve the plan' : 'Approve another try'}
              </button>
            )}
            {[...new Set(options)].map((option) => (
              <button key={option} type="button" disabled={order.isPending} onClick={() => order.mutate(option)}>
                {option}
              </button>
            ))}
            {fallback && <span className="muted">If nobody answers in time: {fallback}</span>}
          </div>
          {kind !== 'protection' && (
            <Reply
              label={kind === 'plan' ? 'Or say what should change' : 'Your answer'}
              isBusy={order.isPending}
              send={order.mutateAsync}
            />
          )}
        </>
      )}
      <Problem error={order.error} />
    </section>
  );
}

export function Questions({ run }: { run: RunDetail }): ReactNode {
  if (!run.questions.length) return null;
  return (
    <div className="columns">
      {run.questions.map((question) => (
        <OpenQuestion key={question.id} run={run} question={question} />
      ))}
    </div>
  );
}
