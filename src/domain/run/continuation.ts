import type { Plan } from '../agent/results.ts';
import type { TaskState } from './run.ts';

/** Returns a plan of the tasks that a run left unfinished. If there are none, one task handles any later requests. */
export function remainingPlan({ summary, title }: Plan, tasks: TaskState[]): Plan {
  const newest = Math.max(...tasks.map(({ plan }) => plan));
  const left = tasks.filter(({ status, plan }) => status !== 'passed' && plan === newest);
  const isLeft = (id: string): boolean => left.some((task) => task.id === id);
  const remaining = (left.length || tasks.length > 1 ? left : tasks).map(
    ({ id, title, instructions, dependsOn, environment }) => ({
      id,
      title,
      instructions,
      depends_on: dependsOn.filter(isLeft),
      environment: environment ?? undefined,
    }),
  );
  const finishing = {
    id: 'finish',
    title: title || 'Finish the change',
    instructions: 'Every task of the plan is built. Do what writers have asked for since, and sum the whole change up.',
  };
  return { summary, title, tasks: remaining.length ? remaining : [finishing] };
}
