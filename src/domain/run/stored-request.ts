import { changesFiles, type Pipeline } from '../pipelines/pipelines.ts';
import { DEFAULT_MODE, type Mode } from './modes.ts';
import type { RunOptions } from './options.ts';
import type { Origin, RequestInput, RunRequest } from './run.ts';

/** Releases up to 0.2.0 stored a request as one flat object, and its pipeline's flags among the options. */
interface FlatRequest extends Omit<RequestInput, 'options'>, Omit<Origin, 'requester' | 'trust' | 'mode'> {
  options: RunOptions & { mode?: Mode; tests?: Record<string, string>; verify?: true; review?: true; answer?: true };
}

export type StoredRequest = Omit<RunRequest, 'pipeline'> | FlatRequest;

/** Reads a request as any release stored it. `pipeline` and `requester` have columns of their own. */
export function readRequest(stored: StoredRequest, pipeline: Pipeline, requester: string): RunRequest {
  if ('origin' in stored) return { ...stored, pipeline };
  const { cause, thread, asOf, isUnasked, automation, ...input } = stored;
  const { mode = DEFAULT_MODE, tests, verify, review, answer, ...options } = input.options ?? {};
  const trust = automation && isUnasked && !changesFiles(pipeline) ? 'anyone' : 'writer';
  return {
    pipeline,
    input: { ...input, options: { ...options, ofPipeline: tests } },
    origin: { cause, requester, trust, mode, thread, asOf, isUnasked, automation },
  };
}
