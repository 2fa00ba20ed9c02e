import type { ReactNode } from 'react';

export function Screenshot({ runId, sha256, caption }: { runId: string; sha256: string; caption: string }): ReactNode {
  const path = `/v1/runs/${runId}/images/${sha256}`;
  return (
    <figure className="screenshot">
      <a href={path} target="_blank" rel="noreferrer">
        <img src={path} alt="Open at full size" loading="lazy" />
      </a>
      <figcaption className="muted">{caption}</figcaption>
    </figure>
  );
}
