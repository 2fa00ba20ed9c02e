import { STAGES } from '../pipelines/pipelines.ts';

/** The stages whose conversations belong to one task of a plan. */
const TASK_STAGES = ['build', 'verify'];

/** A conversation's id is its stage, then its task if it has one, then its round: `plan`, `review/2`, `verify/TASK/1`. */
export function readConversationId(id: string): { stage: string; task: string | undefined } {
  const [stage = '', second] = id.split('/');
  return { stage, task: (TASK_STAGES.includes(stage) && second) || undefined };
}

/** Returns true if the files of this conversation's agent become the run's change. */
export const isBuilder = (id: string): boolean => Boolean(STAGES.get(readConversationId(id).stage)?.makesChange);
