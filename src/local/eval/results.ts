import { appendFile, mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { RunDetail, RunEvent } from '../../client/index.ts';
import type { ErrorCode } from '../../domain/common/errors.ts';
import { replaceFile } from '../../system/folders.ts';

/** One task's row of the table. */
export interface Outcome extends Pick<RunDetail, 'status' | 'error_code' | 'check_result' | 'turns' | 'cost_usd'> {
  instance_id: string;
}

interface Trajectory {
  outcome: Outcome;
  prediction: { instance_id: string; model_name_or_path: string; model_patch: string };
  run: RunDetail;
  events: RunEvent[];
}

/** These errors say nothing about the task, so it is run again on the next start. */
const OUTAGES: (ErrorCode | string | null)[] = [
  'ModelUnavailable',
  'SandboxUnavailable',
  'GitHubUnavailable',
  'InternalError',
];
export const COLUMNS = ['instance_id', 'status', 'error_code', 'check_result', 'turns', 'cost_usd'] as const;

export const isSettled = ({ error_code }: Pick<Outcome, 'error_code'>): boolean => !OUTAGES.includes(error_code);

/** An evaluation's results folder. Each trajectory is written atomically, and the other files are derived from them. */
export class Results {
  readonly folder: string;
  readonly outcomes = new Map<string, Outcome>();

  constructor(folder: string) {
    this.folder = folder;
  }

  #fileOf(id: string): string {
    return join(this.folder, 'trajectories', `${id}.json`);
  }

  async #list({ outcome, prediction }: Trajectory): Promise<void> {
    this.outcomes.set(outcome.instance_id, outcome);
    if (isSettled(outcome)) await appendFile(join(this.folder, 'predictions.jsonl'), `${JSON.stringify(prediction)}\n`);
    await appendFile(
      join(this.folder, 'outcomes.tsv'),
      `${COLUMNS.map((column) => outcome[column] ?? '').join('\t')}\n`,
    );
  }

  /** Loads the results that an earlier start has finished. */
  async open(ids: string[]): Promise<void> {
    await mkdir(join(this.folder, 'trajectories'), { recursive: true });
    await writeFile(join(this.folder, 'predictions.jsonl'), '');
    await writeFile(join(this.folder, 'outcomes.tsv'), `${COLUMNS.join('\t')}\n`);
    for (const id of ids) {
      const earlier = await readFile(this.#fileOf(id), 'utf8').then(
        (text) => JSON.parse(text) as Trajectory,
        () => undefined,
      );
      if (earlier && isSettled(earlier.outcome)) await this.#list(earlier);
    }
  }

  async add(instance_id: string, run: RunDetail, events: RunEvent[]): Promise<void> {
    const { status, error_code, check_result, turns, cost_usd } = run;
    const patch = run.artifacts.find(({ kind }) => kind === 'patch')?.content as { diff: string } | undefined;
    const prediction = { instance_id, model_name_or_path: run.model ?? '', model_patch: patch?.diff ?? '' };
    const trajectory = {
      outcome: { instance_id, status, error_code, check_result, turns, cost_usd },
      prediction,
      run,
      events,
    };
    await replaceFile(this.#fileOf(instance_id), JSON.stringify(trajectory, null, 1));
    await this.#list(trajectory);
  }
}
