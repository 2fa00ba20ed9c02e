import type { ReactNode } from 'react';
import { withOptions } from '../../domain/run/question-options.ts';
import { Card } from '../parts/layout.tsx';
import { Prose } from '../parts/text.tsx';
import { type LogEvent, questionsIn } from './model.ts';

/** Shows what people have told the run, each answer under its question. */
export function Exchanges({ events }: { events: LogEvent[] }): ReactNode {
  const asked = questionsIn(events);
  const inputs = events.filter(({ type, text }) => type === 'human_input' && text);
  if (!inputs.length) return null;
  return (
    <Card title="Questions and answers">
      {inputs.map(({ id, author, text, question_id }) => {
        const question = asked.find((each) => each.id === question_id);
        return (
          <div key={id} className="stack tight">
            {question?.kind === 'question' && <Prose text={withOptions(question)} />}
            <div className="quote">
              <p className="muted">
                {String(author)} {question ? (question.kind === 'plan' ? 'said of the plan' : 'answered') : 'added'}
              </p>
              <Prose text={String(text)} />
            </div>
          </div>
        );
      })}
    </Card>
  );
}
