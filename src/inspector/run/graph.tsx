import { graphlib, layout } from '@dagrejs/dagre';
import { type ReactNode, useMemo } from 'react';
import { Link } from 'wouter';
import { conversationPath } from '../addresses.ts';
import { Scroll } from '../parts/layout.tsx';
import { LOOKS, StatusIcon } from '../parts/status.tsx';
import { isDropped, type Task, taskLane } from './model.ts';

type Point = { x: number; y: number };
type Edge = { path: string; isReplan: boolean };

const NODE = { width: 236, height: 64 };
const MARGIN = 4;

/**
 * Returns an edge's SVG path, which leaves and enters each box horizontally, and bends through the points that the
 * layout has kept free.
 */
function curve([first, ...rest]: [Point, ...Point[]]): string {
  const bends = rest.map((to, index) => {
    const from = rest[index - 1] ?? first;
    const middle = (from.x + to.x) / 2;
    return `C${middle},${from.y} ${middle},${to.y} ${to.x},${to.y}`;
  });
  return `M${first.x},${first.y} ${bends.join(' ')}`;
}

/** Returns the tasks whose failure led to the plan that begins with this task. */
function causesOf({ plan, depends_on }: Task, tasks: Task[]): Task[] {
  const isFirst = !tasks.some((other) => other.plan === plan && depends_on.includes(other.id));
  return isFirst ? tasks.filter((other) => other.plan === plan - 1 && other.status === 'failed') : [];
}

function arrange(tasks: Task[]): { width: number; height: number; centres: Point[]; edges: Edge[] } {
  const graph = new graphlib.Graph().setGraph({
    rankdir: 'LR',
    nodesep: 12,
    ranksep: 48,
    marginx: MARGIN,
    marginy: MARGIN,
  });
  // Nodes are named by position, since the layout keeps them as an object's keys, and a task may be called
  // `constructor`.
  for (const index of tasks.keys()) graph.setNode(`${index}`, { ...NODE });
  for (const [index, task] of tasks.entries()) {
    const causes = causesOf(task, tasks);
    for (const [source, other] of tasks.entries()) {
      const isReplan = causes.includes(other);
      if (isReplan || task.depends_on.includes(other.id)) graph.setEdge(`${source}`, `${index}`, { isReplan });
    }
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
    edges: graph.edges().map((edge) => {
      const { points, isReplan } = graph.edge(edge);
      return { path: curve([side(edge.v, 1), ...points.slice(2, -2), side(edge.w, -1)]), isReplan };
    }),
  };
}

interface GraphProps {
  runId: string;
  tasks: Task[];
  /** False where the run's check has not passed, so that no task looks like a success. */
  isConfirmed: boolean;
}

export default function Graph({ runId, tasks, isConfirmed }: GraphProps): ReactNode {
  const { width, height, centres, edges } = useMemo(() => arrange(tasks), [tasks]);
  return (
    <Scroll label="Task graph">
      <div className="graph" style={{ width, height }}>
        <svg width={width} height={height} aria-hidden>
          <marker id="arrow" viewBox="0 0 8 8" refX={8} refY={4} markerWidth={5} markerHeight={5} orient="auto">
            <path d="M0,0 8,4 0,8z" />
          </marker>
          {edges.map(({ path, isReplan }) => (
            <path key={path} d={path} strokeDasharray={isReplan ? 4 : undefined} markerEnd="url(#arrow)" />
          ))}
        </svg>
        {tasks.map((task, index) => {
          const { id, title, plan, attempts, environment, depends_on } = task;
          const status = task.status === 'passed' && !isConfirmed ? 'built' : task.status;
          const { x = 0, y = 0 } = centres[index] ?? {};
          const isGone = isDropped(task, tasks);
          const notes = [
            isGone && status === 'skipped' ? 'Not started' : LOOKS[status].label,
            attempts > 1 && `${attempts} attempts`,
            isGone ? 'dropped' : plan > 1 && `from replan ${plan - 1}`,
            environment,
          ];
          return (
            <Link
              key={id}
              href={conversationPath(runId, { lane: taskLane(id) })}
              className={isGone ? 'task dropped' : 'task'}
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
