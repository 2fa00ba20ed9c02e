import { lazy, type ReactNode, useState } from 'react';
import { withoutGapFiles } from '../../domain/execution/sandbox.ts';
import { counted } from '../format.ts';
import { Boundary } from './states.tsx';

const Markdown = lazy(() => import('./markdown.tsx'));

/** Longer Markdown is not parsed: the parser takes quadratic time on some texts, and anyone can write an issue. */
const MAX_MARKDOWN_CHARACTERS = 12_000;
const SHOWN = { first: 8, last: 12 };

/** Renders Markdown that others wrote. It is plain text until the parser has loaded, or if it is over the limit. */
export function Prose({ text }: { text: string }): ReactNode {
  const plain = <p className="plain">{text}</p>;
  return (
    <div className="prose">
      {text.length > MAX_MARKDOWN_CHARACTERS ? (
        plain
      ) : (
        <Boundary fallback={plain}>
          <Markdown text={text} />
        </Boundary>
      )}
    </div>
  );
}

/** Shows the start and the end of a long output, where the cause and the result usually are. */
export function Output({ text: given, isWhole = false }: { text: string; isWhole?: boolean }): ReactNode {
  const [isExpanded, setExpanded] = useState(isWhole);
  const text = withoutGapFiles(given);
  const lines = text.split('\n');
  const hidden = lines.length - SHOWN.first - SHOWN.last;
  if (isExpanded || hidden < 5) return <pre className="output">{text}</pre>;
  return (
    <pre className="output">
      {lines.slice(0, SHOWN.first).join('\n')}
      <button type="button" className="more" onClick={() => setExpanded(true)}>
        Show {counted(hidden, 'more line')}
      </button>
      {lines.slice(-SHOWN.last).join('\n')}
    </pre>
  );
}

export function Json({ value }: { value: unknown }): ReactNode {
  return <Output text={JSON.stringify(value, null, 2)} />;
}
