import type { RunState } from '../run-state.ts';
import { rework } from './build.ts';

const startFresh = (run: RunState, stage: 'crawl' | 'cases'): Promise<unknown> =>
  run.converse({ conversation: stage, stage }, { kind: 'start', files: run.footing.work });

export const crawl = async (run: RunState): Promise<void> => void (await startFresh(run, 'crawl'));
export const cases = async (run: RunState): Promise<void> => void (await startFresh(run, 'cases'));

/** The test engineer is this pipeline's builder, and so gets a failed check back. */
export function code(run: RunState): Promise<void> {
  run.builder = { conversation: 'code', stage: 'code' };
  return rework(run, { kind: 'start', files: run.footing.work });
}
