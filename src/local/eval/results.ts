import { appendFile, mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { RunDetail, RunEvent } from '../../client/index.ts';
import type { ErrorCode } from '../../domain/common/errors.ts';
import type { Grade } from '../../domain/evaluation/task.ts';
import { digestOf } from '../../system/digest.ts';
import { replaceFile } from '../../system/folders.ts';
import type { EvalTask } from './tasks.ts';

/** What became of one task. Releases before 0.3.0 stored none of the optional fields. */
export interface Outcome
  extends Pick<RunDetail, 'status' | 'error_code' | 'check_result' | 'turns' | 'cost_usd'>,
    Partial<Pick<RunDetail, 'error_message' | 'verdict' | 'duration_seconds'>> {
  instance_id: string;
  /** A digest of the statement that the run was given. */
  statement?: string;
  grade?: Grade;
}

export interface Trajectory {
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
const OWN_COLUMNS = ['instance_id', 'status', 'error_code', 'check_result', 'turns', 'cost_usd'] as const;

export const isSettled = ({ error_code }: Pick<Outcome, 'error_code'>): boolean => !OUTAGES.includes(error_code);

export const statementDigest = ({ problem_statement }: EvalTask): string => digestOf([problem_statement]);

/** Returns the header and the rows. There is a column for grades only if there are any. */
export function tableOf(outcomes: Outcome[]): [string[], (string | number | null)[][]] {
  const withGrade = <Cell>(cells: Cell[], grade: Cell): Cell[] =>
    outcomes.some((outcome) => outcome.grade) ? [...cells, grade] : cells;
  const cellsOf = (outcome: Outcome): (string | number | null)[] => OWN_COLUMNS.map((column) => outcome[column]);
  return [
    withGrade<string>([...OWN_COLUMNS], 'grade'),
    outcomes.map((outcome) => withGrade(cellsOf(outcome), outcome.grade?.status ?? null)),
  ];
}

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

  read(id: string): Promise<Trajectory | undefined> {
    return readFile(this.#fileOf(id), 'utf8').then(JSON.parse, () => undefined);
  }

  async #list({ outcome, prediction }: Trajectory): Promise<void> {
    this.outcomes.set(outcome.instance_id, outcome);
    if (isSettled(outcome)) await appendFile(join(this.folder, 'predictions.jsonl'), `${JSON.stringify(prediction)}\n`);
  }

  #writeTable(): Promise<void> {
    const [header, rows] = tableOf([...this.outcomes.values()]);
    return replaceFile(
      join(this.folder, 'outcomes.tsv'),
      [header, ...rows].map((row) => `${row.join('\t')}\n`).join(''),
    );
  }

  /** Loads the results that an earlier start has finished. */
  async open(tasks: EvalTask[], isCurrent?: (outcome: Outcome, task: EvalTask) => boolean): Promise<void> {
    await mkdir(join(this.folder, 'trajectories'), { recursive: true });
    await writeFile(join(this.folder, 'predictions.jsonl'), '');
    for (const task of tasks) {
      const earlier = await this.read(task.instance_id);
      if (earlier && isSettled(earlier.outcome) && (isCurrent?.(earlier.outcome, task) ?? true))
        await this.#list(earlier);
    }
    await this.#writeTable();
  }

  async add(task: EvalTask, run: RunDetail, events: RunEvent[]): Promise<void> {
    const { instance_id } = task;
    const { status, error_code, check_result, turns, cost_usd, error_message, verdict, duration_seconds } = run;
    const patch = run.artifacts.find(({ kind }) => kind === 'patch')?.content as { diff: string } | undefined;
    const prediction = { instance_id, model_name_or_path: run.model ?? '', model_patch: patch?.diff ?? '' };
    const outcome = { instance_id, status, error_code, check_result, turns, cost_usd, verdict, duration_seconds };
    const trajectory = {
      outcome: { ...outcome, error_message, statement: statementDigest(task) },
      prediction,
      run,
      events,
    };
    await replaceFile(this.#fileOf(instance_id), JSON.stringify(trajectory, null, 1));
    await this.#list(trajectory);
    await this.#writeTable();
  }

  async grade(id: string, gradePatch: (patch: string) => Promise<Grade>): Promise<void> {
    const trajectory = await this.read(id);
    if (!trajectory) return;
    trajectory.outcome.grade = await gradePatch(trajectory.prediction.model_patch);
    await replaceFile(this.#fileOf(id), JSON.stringify(trajectory, null, 1));
    this.outcomes.set(id, trajectory.outcome);
    await this.#writeTable();
  }
}
