import pTimeout from 'p-timeout';

interface Job<Result> {
  result: Promise<Result>;
  controller: AbortController;
  callers: number;
}

/** Callers with the same key share one piece of work, which is cancelled once all of them have cancelled. */
export class SharedWork<Result> {
  readonly #jobs = new Map<string, Job<Result>>();

  async join(key: string, work: (signal: AbortSignal) => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    signal?.throwIfAborted();
    const job = this.#jobs.get(key) ?? this.#start(key, work);
    job.callers += 1;
    try {
      return await pTimeout(job.result, { milliseconds: Number.POSITIVE_INFINITY, signal });
    } finally {
      job.callers -= 1;
      if (job.callers === 0) {
        this.#jobs.delete(key);
        job.controller.abort();
      }
    }
  }

  #start(key: string, work: (signal: AbortSignal) => Promise<Result>): Job<Result> {
    const controller = new AbortController();
    const job = { result: work(controller.signal), controller, callers: 0 };
    this.#jobs.set(key, job);
    return job;
  }
}
