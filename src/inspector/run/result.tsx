import type { ReactNode } from 'react';
import { sentence } from '../format.ts';
import { Facts, Fold } from '../parts/layout.tsx';
import { Badge, type Tone } from '../parts/status.tsx';
import { Json, Output, Prose } from '../parts/text.tsx';

const VERDICTS = new Map<string, Tone>([
  ['proceed', 'good'],
  ['pass', 'good'],
  ['reject', 'bad'],
  ['fail', 'bad'],
]);

export function AgentResult({ verdict }: { verdict: string }): ReactNode {
  return <Badge tone={VERDICTS.get(verdict) ?? 'ask'}>Verdict: {sentence(verdict).toLowerCase()}</Badge>;
}

const textOr = (value: unknown): string => (typeof value === 'string' ? value : '');

/** Shows a stage's result. Its schema may have refused it, so each field is checked before use. */
export function Result({ value }: { value: object }): ReactNode {
  const { verdict, title, summary, tasks, setup, check, meta: _, ...rest } = value as Record<string, unknown>;
  const steps: Record<string, unknown>[] = Array.isArray(tasks) ? tasks.filter(Boolean) : [];
  return (
    <div className="stack tight">
      {textOr(verdict) && (
        <p>
          <AgentResult verdict={textOr(verdict)} />
        </p>
      )}
      {textOr(title) && <strong>{textOr(title)}</strong>}
      {textOr(summary) && <Prose text={textOr(summary)} />}
      {Object.entries({ Setup: textOr(setup), Check: textOr(check) }).map(
        ([name, script]) => script && <Facts key={name} facts={{ [name]: <Output text={script} /> }} />,
      )}
      {steps.map((task) => (
        <Fold key={textOr(task.id)} summary={textOr(task.title) || textOr(task.id)}>
          <Prose text={textOr(task.instructions)} />
        </Fold>
      ))}
      {Object.entries(rest).map(([name, content]) => (
        <Fold key={name} summary={sentence(name)}>
          <Json value={content} />
        </Fold>
      ))}
    </div>
  );
}
