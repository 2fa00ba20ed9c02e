import type { ReactNode } from 'react';
import { imagePath } from './model.ts';

export function Screenshot({ runId, sha256, caption }: { runId: string; sha256: string; caption: string }): ReactNode {
  return (
    <figure className="screenshot">
      <a href={imagePath(runId, sha256)} target="_blank" rel="noreferrer">
        <img src={imagePath(runId, sha256)} alt="Open at full size" loading="lazy" />
      </a>
      <figcaption className="muted">{caption}</figcaption>
    </figure>
  );
}
