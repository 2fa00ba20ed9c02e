import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { type RunDetail, unwrap } from '../../client/requests.ts';
import { PERSONAS, type Persona } from '../../domain/personas.ts';
import { api, ofRun } from '../api.ts';
import { Loading, Problem } from '../parts/states.tsx';
import { Prose } from '../parts/text.tsx';
import { Reply } from './reply.tsx';

type Question = NonNullable<RunDetail['question']> & { id?: number; task?: string | null };

function titleOf({ kind, persona, task }: Question): string {
  if (kind === 'plan') return 'The plan waits for approval';
  if (kind === 'protection') return 'GitHub refused the branch';
  return `${PERSONAS[persona as Persona]?.name ?? 'Pullhand'} asks${task ? `, about the task ${task}` : ''}`;
}

function OpenQuestion({ runId, question }: { runId: string; question: Question }): ReactNode {
  const { kind, text, options, default: fallback } = question;
  const order = useMutation({
    mutationFn: (answer: string | undefined) =>
      unwrap(
        answer === undefined
          ? api.POST('/v1/runs/{id}/approve', ofRun(runId))
          : api.POST('/v1/runs/{id}/input', { ...ofRun(runId), body: { text: answer } }),
      ),
  });
  return (
    <section className="callout stack" data-tone="ask" aria-label={titleOf(question)}>
      <h2>{titleOf(question)}</h2>
      <Prose text={text} />
      {order.isSuccess ? (
        <Loading what="Sent. The run is taking it up" />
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
          </div>
          {kind !== 'protection' && (
            <Reply
              label={kind === 'plan' ? 'Or say what should change' : 'Your answer'}
              isBusy={order.isPending}
              send={order.mutateAsync}
            />
          )}
          {fallback && <p className="muted">If nobody answers in time: {fallback}</p>}
        </>
      )}
      <Problem error={order.error} />
    </section>
  );
}

export function Questions({ run }: { run: RunDetail }): ReactNode {
  return (run.question ? [run.question] : []).map((question: Question) => (
    <OpenQuestion key={question.id ?? question.text} runId={run.id} question={question} />
  ));
}
