import { type MouseEvent, type ReactNode, useState } from 'react';
import { type RunDetail, unwrap } from '../../client/requests.ts';
import { PERSONAS, type Persona } from '../../domain/agent/personas.ts';
import { api, hasStatus, ofRun, queries } from '../api.ts';
import { useAction } from '../hooks.ts';
import { Loading, Problem } from '../parts/states.tsx';
import { Prose } from '../parts/text.tsx';
import { runQuery } from './live.ts';
import { questionsIn, type ViewProps } from './model.ts';
import { Reply } from './reply.tsx';

type Question = RunDetail['questions'][number];

const draftOf = (run: RunDetail, question: number): string => `answer ${run.id} ${question}`;

function titleOf({ kind, persona, task }: Question, { tasks }: RunDetail): string {
  if (kind === 'plan') return 'The plan waits for approval';
  if (kind === 'protection') return 'GitHub refused the branch';
  const about = tasks.find(({ id }) => id === task)?.title;
  return `${PERSONAS[persona as Persona]?.name ?? 'Pullhand'} asks${about ? `, about “${about}”` : ''}`;
}

interface QuestionProps {
  run: RunDetail;
  question: Question;
  /** Gets the refusal if the run had moved on, and null otherwise. */
  onSent(refusal: Error | null): void;
}

function OpenQuestion({ run, question, onSent }: QuestionProps): ReactNode {
  const title = titleOf(question, run);
  const { id, kind, text, options, default: fallback, is_answered } = question;
  const [isSent, setSent] = useState(false);
  /** Sends an answer, or without one an approval. Each names its question, so that it cannot reach a later one. */
  async function send(answer: string | undefined): Promise<void> {
    const call =
      answer === undefined
        ? api.POST('/v1/runs/{id}/approve', { params: { path: { id: run.id }, query: { question: id } } })
        : api.POST('/v1/runs/{id}/input', { ...ofRun(run.id), body: { text: answer, question: id } });
    try {
      await unwrap(call);
      setSent(true);
      onSent(null);
    } catch (error) {
      if (hasStatus(error, 409)) onSent(error as Error);
      throw error;
    } finally {
      void queries.invalidateQueries(runQuery(run.id));
    }
  }
  const choosing = useAction({ mutationFn: send });
  // The second click of a double click may land on a question that has just taken the first one's place.
  const choose = (answer: string | undefined) => (event: MouseEvent) => event.detail < 2 && choosing.run(answer);
  return (
    <section className="callout stack" data-tone="ask" aria-label={title}>
      <h2>{title}</h2>
      <Prose text={text} />
      {is_answered || isSent ? (
        <Loading what="Answered. Waiting for the run to resume" />
      ) : (
        <>
          <div className="row">
            {kind !== 'question' && (
              <button type="button" className="primary" disabled={choosing.isPending} onClick={choose(undefined)}>
                {kind === 'plan' ? 'Approve the plan' : 'Approve another try'}
              </button>
            )}
            {[...new Set(options)].map((option) => (
              <button key={option} type="button" disabled={choosing.isPending} onClick={choose(option)}>
                {option}
              </button>
            ))}
            {fallback && <span className="muted">If nobody answers in time: {fallback}</span>}
          </div>
          <Problem error={choosing.error} />
          {kind !== 'protection' && (
            <Reply
              draft={draftOf(run, id)}
              label={kind === 'plan' ? 'Or say what should change' : 'Your answer'}
              send={send}
            />
          )}
        </>
      )}
    </section>
  );
}

export function Questions({ run, events }: ViewProps): ReactNode {
  const settled = questionsIn(events).filter(
    ({ id }) => !run.questions.some((open) => open.id === id && !open.is_answered),
  );
  // This error outlasts its question, which is gone from the page by the time it is read.
  const [outdated, setOutdated] = useState<Error | null>(null);
  return (
    <>
      <Problem error={outdated} />
      {settled.map(({ id }) => (
        <Reply
          key={id}
          draft={draftOf(run, id)}
          label=""
          whyClosed="This was not sent, and its question is no longer open"
        />
      ))}
      {run.questions.length > 0 && (
        <div className="columns">
          {run.questions.map((question) => (
            <OpenQuestion key={question.id} run={run} question={question} onSent={setOutdated} />
          ))}
        </div>
      )}
    </>
  );
}
