import type { ReactNode } from 'react';
import type { RunDetail } from '../../client/requests.ts';
import { describeCause, failureExcerpt, reproductionHeadline } from '../../domain/comments/reproduction.ts';
import type { Reproduction as Found, Outcome } from '../../domain/history/reproduction.ts';
import { number, sentence, shortSha } from '../format.ts';
import { Card, Fold } from '../parts/layout.tsx';
import { Badge, type Tone } from '../parts/status.tsx';
import { Output, Prose } from '../parts/text.tsx';
import { artifactsOf } from './model.ts';

const TONES: Record<Outcome, Tone> = { passes: 'good', fails: 'bad', unknown: 'idle' };

/** Draws the commits that were tried, oldest first. */
function Trials({ found: { trials = [], culprit } }: { found: Found }): ReactNode {
  return (
    <ol className="commits" aria-label="The commits that were tried">
      {trials.toReversed().map(({ sha, distance, outcome }) => (
        <li key={sha} data-tone={TONES[outcome]} aria-current={sha === culprit || undefined}>
          <code>{shortSha(sha)}</code>
          <strong className="toned">{sha === culprit ? 'The cause' : sentence(outcome)}</strong>
          <small className="muted">{distance ? `${number(distance)} back` : 'latest'}</small>
        </li>
      ))}
    </ol>
  );
}

export default function Reproduction({ run }: { run: RunDetail }): ReactNode {
  const written = artifactsOf(run, 'reproduce').at(-1)?.content;
  const searched = artifactsOf(run, 'reproduction').at(-1)?.content;
  const found = searched ?? written?.reproduction;
  if (!found) return null;
  const { status, failure, patch, trials } = found;
  const isReproduced = status === 'reproduced';
  return (
    <Card title="The reproduction" aside={<Badge tone={isReproduced ? 'bad' : 'ask'}>{sentence(status)}</Badge>}>
      <Prose text={reproductionHeadline(found)} />
      {failure && <Output text={isReproduced ? failureExcerpt(failure) : failure} />}
      {trials && <Prose text={describeCause(found)} />}
      {trials && <Trials found={found} />}
      {patch && (
        <Fold summary="The test, as a patch">
          <Output text={patch} isWhole />
        </Fold>
      )}
      {written?.summary && (
        <Fold summary="Wren's notes" isOpen={!isReproduced}>
          <Prose text={written.summary} />
        </Fold>
      )}
    </Card>
  );
}
