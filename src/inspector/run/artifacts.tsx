import type { ReactNode } from 'react';
import { sentence } from '../format.ts';
import { Card, Fold } from '../parts/layout.tsx';
import { Empty } from '../parts/states.tsx';
import { Json } from '../parts/text.tsx';
import { artifactsOf, type ViewProps } from './model.ts';
import { Screenshot } from './screenshot.tsx';

export function Artifacts({ run }: ViewProps): ReactNode {
  if (!run.artifacts.length)
    return <Empty title="No artifacts yet">Each stage stores its result here as it ends.</Empty>;
  const screenshots = artifactsOf(run, 'screenshot');
  return (
    <>
      {screenshots.length > 0 && (
        <Card title="Screenshots">
          <div className="gallery">
            {screenshots.map(({ key, content }) => (
              <Screenshot key={key} runId={run.id} sha256={content.image} caption={content.url} />
            ))}
          </div>
        </Card>
      )}
      <Card title="Artifacts">
        <div className="stack tight">
          {run.artifacts.map(({ kind, key, content }) => (
            <Fold
              key={`${kind} ${key}`}
              summary={
                <>
                  <strong>{sentence(kind)}</strong> <code className="muted clipped">{key}</code>
                </>
              }
            >
              <Json value={content} />
            </Fold>
          ))}
          {run.settings && (
            <Fold summary={<strong>Settings at the start</strong>}>
              <Json value={run.settings} />
            </Fold>
          )}
        </div>
      </Card>
    </>
  );
}
