import type { CSSProperties, ReactNode } from 'react';
import { Link } from 'wouter';
import { stageOutcomeOf } from '../../client/outcome.ts';
import { conversationPath } from '../addresses.ts';
import { clock, duration, moment, sentence } from '../format.ts';
import { useNow } from '../hooks.ts';
import { Card, Scroll } from '../parts/layout.tsx';
import { LOOKS, StatusIcon, type Tone } from '../parts/status.tsx';
import { taskLane, type ViewProps } from './model.ts';
import { type Interval, laneSpans, type Span, scaleOf, stageSpans, thinned, waitsOf } from './spans.ts';

const KINDS: Record<Span['kind'], { name: string; tone: Tone }> = {
  model: { name: 'Model', tone: 'busy' },
  tools: { name: 'Tools', tone: 'idle' },
  verifier: { name: 'Verifier', tone: 'good' },
  person: { name: 'A person', tone: 'ask' },
};
const TICKS = [0, 0.2, 0.4, 0.6, 0.8, 1];
const LEAST_WIDTH = 0.005;

const lengthOf = (intervals: Interval[]): string =>
  duration(intervals.reduce((sum, { from, to }) => sum + to - from, 0));

export function Timeline({ run, events }: ViewProps): ReactNode {
  const ticking = useNow(run.ended_at ? 0 : 1000);
  const from = Date.parse(run.created_at);
  const now = Math.max(run.ended_at ? 0 : ticking, Date.parse(events.at(-1)?.at ?? run.created_at));
  const lanes = laneSpans(events, now);
  const waits = waitsOf(events, now);
  const scale = scaleOf({ from, to: now }, waits);
  const box = (span: Interval): CSSProperties => ({
    left: `${scale.place(span.from) * 100}%`,
    width: `${(scale.place(span.to) - scale.place(span.from)) * 100}%`,
  });
  const stages = stageSpans(events, now).map((span) => ({
    ...span,
    status: stageOutcomeOf(run, { name: span.stage, status: span.status }),
  }));
  const legend = (
    <ul className="legend">
      {Object.values(KINDS).map(({ name, tone }) => (
        <li key={name} data-tone={tone}>
          {name}
        </li>
      ))}
    </ul>
  );

  return (
    <Card title="Where the time went" aside={legend}>
      <Scroll label="Timeline">
        <div className="timeline">
          <div className="folds">
            {scale.folds.map((fold) => (
              <span key={fold.from} style={box(fold)} title={`Waited from ${moment(fold.from)} to ${moment(fold.to)}`}>
                {lengthOf([fold])}
              </span>
            ))}
          </div>
          <div className="lane">
            <strong>Stages</strong>
            <div className="track">
              {stages.map((span) => (
                <span
                  key={`${span.stage} ${span.from}`}
                  className="stage-bar"
                  data-tone={LOOKS[span.status].tone}
                  style={box(span)}
                  title={`${span.stage}: ${LOOKS[span.status].label}, ${lengthOf([span])}`}
                >
                  <span>{span.stage}</span>
                </span>
              ))}
            </div>
            <span className="number muted">{lengthOf([{ from, to: now }])}</span>
          </div>
          {[...new Set([...lanes.keys(), ...run.tasks.map(({ id }) => taskLane(id))])].map((lane) => {
            const task = run.tasks.find(({ id }) => taskLane(id) === lane);
            const spans = lanes.get(lane) ?? [];
            return (
              <div key={lane} className="lane">
                <Link href={conversationPath(run.id, { lane })} title={task?.title}>
                  {task && <StatusIcon status={task.status} />} {task?.title ?? sentence(lane)}
                </Link>
                {/* The bars are for the mouse only. With a keyboard, the lane's name links to the same steps. */}
                <div className="track" aria-hidden>
                  {thinned(spans, scale, LEAST_WIDTH).map((span) => (
                    <Link
                      key={`${span.kind} ${span.event}`}
                      href={conversationPath(run.id, span)}
                      tabIndex={-1}
                      data-tone={KINDS[span.kind].tone}
                      style={box(span)}
                      title={`${KINDS[span.kind].name}: ${lengthOf([span])}, from ${clock(span.from)}`}
                    />
                  ))}
                </div>
                <span className="number muted">{spans.length > 0 && lengthOf(spans)}</span>
              </div>
            );
          })}
          <div className="ticks">
            {TICKS.map((share) => (
              <span key={share} style={{ left: `${share * 100}%` }}>
                {clock(scale.timeAt(share))}
              </span>
            ))}
          </div>
        </div>
      </Scroll>
      <p className="muted">
        {scale.folds.length > 0 && `The hatched waits, ${lengthOf(scale.folds)} in all, are drawn shorter. `}Click a bar
        to open its step in the log.
      </p>
    </Card>
  );
}
