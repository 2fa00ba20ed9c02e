import { changesFiles, choosePipeline, PIPELINES, type Pipeline } from '../pipelines/pipelines.ts';
import { DEFAULT_MODE, modeOf } from './modes.ts';
import { NO_THREAD, type Origin, type RequestInput, type RunRequest } from './run.ts';

/** Who is asking, and where and when. */
export type Asker = Pick<Origin, 'requester' | 'thread' | 'asOf'>;

interface NewRequest extends Asker, Partial<Omit<Origin, keyof Asker | 'trust'>> {
  cause: Origin['cause'];
  /** The pipeline that a command names. */
  pipeline?: Pipeline;
  /** False for an automation on a thread where it may only comment. */
  mayChange?: boolean;
  input?: Partial<Pick<RequestInput, 'text' | 'options' | 'reviewThreads' | 'reported' | 'start' | 'head'>>;
}

/** Creates a request. The caller has already checked the requester's permission. */
export function makeRequest({ pipeline: asked, mayChange = true, input = {}, ...origin }: NewRequest): RunRequest {
  const pipeline = choosePipeline(asked, { isPull: origin.thread.isPull, mayChange });
  const { text = '', options = {}, reviewThreads = [], reported, start, head } = input;
  // Anyone can start an automation that only comments, by opening an issue or a pull request.
  const trust = origin.cause === 'automation' && !changesFiles(pipeline) ? 'anyone' : 'writer';
  return {
    pipeline,
    input: {
      text: PIPELINES[pipeline].input.text === 'none' ? '' : text,
      options,
      reviewThreads,
      reported,
      start,
      head,
      restarts: 0,
    },
    origin: { ...origin, mode: origin.mode ?? DEFAULT_MODE, trust },
  };
}

/**
 * Creates the request that reruns an earlier one: from scratch, from where it stopped, or from a base branch that has
 * moved. If a writer asked for the rerun, the request becomes theirs and includes what they `added`.
 */
export function restartRequest(
  { id: retryOf, pipeline, input, origin }: RunRequest & { id?: string },
  how: 'anew' | 'continue' | 'base_moved',
  writer?: Asker,
  added: NewRequest['input'] = {},
): RunRequest {
  if (how === 'base_moved') return { pipeline, input: { ...input, restarts: input.restarts + 1 }, origin, retryOf };
  // `--max-turns` is often what stopped the last run, so `continue` drops it. The budget limits spending, so it stays.
  const maxTurns = how === 'continue' ? undefined : input.options.maxTurns;
  return {
    pipeline,
    input: {
      ...input,
      text: [input.text, added.text].filter(Boolean).join('\n\n'),
      options: { ...input.options, maxTurns, ...added.options },
      reviewThreads: [...new Set([...input.reviewThreads, ...(added.reviewThreads ?? [])])],
      restarts: 0,
      head: undefined,
      start: added.text ? 'amended' : how,
    },
    origin: writer ? { ...origin, ...writer, trust: 'writer', isUnasked: undefined } : origin,
    retryOf,
  };
}

export const holdsThread = (request: RunRequest): boolean =>
  modeOf(request).usesGitHub && request.origin.thread.number !== NO_THREAD;

/** Pullhand starts a repair by itself, for failing CI or a conflict. */
export const isRepair = ({ origin: { cause } }: RunRequest): boolean => cause === 'ci' || cause === 'conflict';

/** An automation started the run, and no person has taken it over with `retry` or `continue`. */
export const isAutomatic = ({ origin }: RunRequest): boolean => Boolean(origin.automation && origin.isUnasked);

/** The run is for a push, or for the re-run button. It is no part of the conversation on its thread. */
export const isForCommit = ({ input }: Pick<RunRequest, 'input'>): boolean => input.head !== undefined;
