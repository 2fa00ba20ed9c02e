import type { RunState } from '../run-state.ts';
import { rework } from './build.ts';

/** The test engineer is this pipeline's builder, and so gets a failed check back. */
export function code(run: RunState): Promise<void> {
  run.builder = { conversation: 'code', stage: 'code' };
  return rework(run, { kind: 'start', files: run.context.work });
}
