import { graphlib, layout } from '@dagrejs/dagre';
import { type ReactNode, useMemo } from 'react';
import { Link } from 'wouter';
import type { RunDetail } from '../../client/requests.ts';
import { Scroll } from '../parts/layout.tsx';
import { LOOKS, StatusIcon } from '../parts/status.tsx';
import { conversationPath, taskLane } from './model.ts';

type Task = RunDetail['tasks'][number] & {
  depends_on?: string[];
  plan?: number;
  attempts?: number;
  environment?: string | null;
};
type Point = { x: number; y: number };

const NODE = { width: 236, height: 78 };
const MARGIN = 4;

/** Leaves and enters each box level, and bends through the places that the layout has kept free. */
function curve([first, ...rest]: [Point, ...Point[]]): string {
  const bends = rest.map((to, index) => {
    const from = rest[index - 1] ?? first;
    const middle = (from.x + to.x) / 2;
    return `C${middle},${from.y} ${middle},${to.y} ${to.x},${to.y}`;
  });
  return `M${first.x},${first.y} ${bends.join(' ')}`;
}

function arrange(tasks: Task[]): { width: number; height: number; centres: Point[]; edges: string[] } {
  const graph = new graphlib.Graph().setGraph({
    rankdir: 'LR',
    nodesep: 14,
    ranksep: 48,
    marginx: MARGIN,
    marginy: MARGIN,
  });
  // By position, since the layout keeps its nodes as an object's keys, and a task may be called `constructor`.
  for (const index of tasks.keys()) graph.setNode(`${index}`, { ...NODE });
  for (const [index, { depends_on = [] }] of tasks.entries()) {
    const sources = depends_on.map((id) => tasks.findIndex((task) => task.id === id));
    for (const source of sources.filter((each) => each >= 0)) graph.setEdge(`${source}`, `${index}`, {});
  }
  layout(graph);
  const side = (node: string, sign: number): Point => ({
    x: graph.node(node).x + (sign * NODE.width) / 2,
    y: graph.node(node).y,
  });
  const { width = 0, height = 0 } = graph.graph();
  return {
    width,
    height,
    centres: tasks.map((_, index) => side(`${index}`, 0)),
    edges: graph
      .edges()
      .map((edge) => curve([side(edge.v, 1), ...graph.edge(edge).points.slice(2, -2), side(edge.w, -1)])),
  };
}

export default function Graph({ runId, tasks }: { runId: string; tasks: Task[] }): ReactNode {
  const { width, height, centres, edges } = useMemo(() => arrange(tasks), [tasks]);
  const lastPlan = Math.max(...tasks.map(({ plan = 1 }) => plan));
  return (
    <Scroll label="Task graph">
      <div className="graph" style={{ width, height }}>
        <svg width={width} height={height} aria-hidden>
          <marker id="arrow" viewBox="0 0 8 8" refX={8} refY={4} markerWidth={5} markerHeight={5} orient="auto">
            <path d="M0,0 8,4 0,8z" />
          </marker>
          {edges.map((path) => (
            <path key={path} d={path} markerEnd="url(#arrow)" />
          ))}
        </svg>
        {tasks.map(({ id, title, status, plan = 1, attempts = 0, environment, depends_on = [] }, index) => {
          const { x = 0, y = 0 } = centres[index] ?? {};
          const isDropped = plan < lastPlan && ['failed', 'skipped'].includes(status);
          const notes = [
            isDropped ? 'Dropped by a replan' : LOOKS[status].label,
            !isDropped && plan > 1 && `replan ${plan - 1}`,
            attempts > 1 && `${attempts} tries`,
            environment,
          ];
          return (
            <Link
              key={id}
              href={conversationPath(runId, { lane: taskLane(id) })}
              className={isDropped ? 'task dropped' : 'task'}
              data-tone={LOOKS[status].tone}
              style={{ ...NODE, left: x - NODE.width / 2, top: y - NODE.height / 2 }}
              title={`${id}: ${title}${depends_on.length ? `, after ${depends_on.join(' and ')}` : ''}`}
            >
              <StatusIcon status={status} />
              <strong>{title}</strong>
              <small>{notes.filter(Boolean).join(' · ')}</small>
            </Link>
          );
        })}
      </div>
    </Scroll>
  );
}
