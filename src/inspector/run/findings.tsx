import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { RunDetail } from '../../client/requests.ts';
import { runPath } from '../../domain/network/http.ts';
import { type Finding, hasReproduced, tally } from '../../domain/review/findings.ts';
import { shortSha } from '../format.ts';
import { Card, Fold } from '../parts/layout.tsx';
import { Badge, Status } from '../parts/status.tsx';
import { Prose } from '../parts/text.tsx';
import { Command } from './command.tsx';
import { artifactsOf } from './model.ts';

export function FindingText({ finding: { path, line, body, reproduction } }: { finding: Finding }): ReactNode {
  return (
    <div className="stack tight">
      <p className="row">
        <Badge tone={reproduction ? 'bad' : 'idle'}>{reproduction ? 'Reproduced' : 'Not reproduced'}</Badge>
        <code className="wrapped">
          {path}:{line}
        </code>
      </p>
      <Prose text={body} />
      {reproduction && (
        <Fold summary="The command that shows it">
          <Command record={reproduction} />
        </Fold>
      )}
    </div>
  );
}

/** Shows a review as it was posted, without the findings that were disproved. */
export function Findings({ run }: { run: RunDetail }): ReactNode {
  const findings = artifactsOf(run, 'findings').at(-1)?.content;
  if (!findings) return null;
  const summary = artifactsOf(run, 'code_review').at(-1)?.content.summary;
  const hasEarlier = !run.turns || findings.repeated > 0 || Boolean(findings.stillFailing);
  return (
    <Card
      title={`The review of ${shortSha(findings.commit)}`}
      aside={hasReproduced(findings) && <Status status="needs_attention" />}
    >
      <p>
        <strong>
          {run.turns || hasReproduced(findings) ? tally(findings) : 'Nothing is new since the last review.'}
        </strong>{' '}
        {findings.shown.length > 0 && <Link href={`${runPath(run.id)}/diff`}>See them in the diff</Link>}
        {hasEarlier && (
          <>
            {' '}
            <Link href={`/?${new URLSearchParams({ repo: run.repo, q: `#${run.issue} review` })}`}>
              See the earlier reviews
            </Link>
          </>
        )}
      </p>
      {findings.shown.map((finding, index) => (
        <div key={index} className="quote">
          <FindingText finding={finding} />
        </div>
      ))}
      {summary && (
        <Fold summary="Baron's summary" isOpen={!findings.shown.length}>
          <Prose text={summary} />
        </Fold>
      )}
    </Card>
  );
}
