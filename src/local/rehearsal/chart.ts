import { html } from 'hono/html';
import { formatDollars } from '../../domain/common/money.ts';
import { percent } from '../eval/score.ts';
import type { Html } from '../github/html.ts';
import type { Score } from './summary.ts';
import { nameOf } from './variants.ts';

const PLOT = { left: 48, right: 460, top: 12, bottom: 212 };
const TICKS = [0, 0.25, 0.5, 0.75, 1];

/** Draws each rate with its interval against the cost of one task. The points are numbered as in the table. */
export function chartOf(scores: Score[]): Html {
  const points = scores.flatMap((score, at) =>
    score.tasks && score.cost_usd !== null ? { score, number: at + 1, cost: score.cost_usd / score.tasks } : [],
  );
  if (!points.length) return html`<p class="muted">There is no chart, since no graded run has a known cost.</p>`;
  // Each tick falls on a whole cent.
  const most = Math.ceil((Math.max(...points.map(({ cost }) => cost)) * 1.1) / 0.04) * 0.04 || 1;
  const x = (cost: number): number => PLOT.left + (cost / most) * (PLOT.right - PLOT.left);
  const y = (rate: number): number => PLOT.bottom - rate * (PLOT.bottom - PLOT.top);
  return html`<svg viewBox="0 0 490 260" role="img" aria-label="The rate of resolved tasks against the cost of one task">
    ${TICKS.map(
      (tick) => html`<line class="grid" x1="${PLOT.left}" x2="${PLOT.right}" y1="${y(tick)}" y2="${y(tick)}"/>
        <text x="${PLOT.left - 14}" y="${y(tick) + 4}" text-anchor="end">${percent(tick)}</text>
        <text x="${x(tick * most)}" y="${PLOT.bottom + 24}" text-anchor="middle">${formatDollars(tick * most)}</text>`,
    )}
    <text x="${x(most / 2)}" y="254" text-anchor="middle">Cost of one task. Each bar is a 95% interval.</text>
    ${points.map(
      ({ score, number, cost }) => html`<g class="point"><title>${nameOf(score)}</title>
        <line x1="${x(cost)}" x2="${x(cost)}" y1="${y(score.interval[0])}" y2="${y(score.interval[1])}"/>
        <circle cx="${x(cost)}" cy="${y(score.resolved / score.tasks)}" r="9"/>
        <text x="${x(cost)}" y="${y(score.resolved / score.tasks) + 4}" text-anchor="middle">${number}</text></g>`,
    )}
  </svg>`;
}
