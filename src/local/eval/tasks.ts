import { readFileSync } from 'node:fs';
import { messageOf, StartupError } from '../../domain/common/errors.ts';
import { MAX_MESSAGE_CHARACTERS } from '../../domain/run/run.ts';
import { decodeStrictly } from '../../domain/text/decode.ts';

export interface EvalTask {
  line: number;
  instance_id: string;
  repo: string;
  base_commit: string;
  problem_statement: string;
}

const MAX_REPORTED = 10;

const FIELDS = {
  // The id becomes a file name.
  instance_id: [/^\w[\w.+-]{0,199}$/, 'letters, digits, dots, dashes and underscores'],
  repo: [/^[^\0]+$/, 'OWNER/NAME or a local path'],
  base_commit: [/^\w[\w./~^-]*$/, 'a commit'],
  problem_statement: [
    new RegExp(`^.{1,${MAX_MESSAGE_CHARACTERS}}$`, 's'),
    `text of up to ${MAX_MESSAGE_CHARACTERS.toLocaleString('en')} characters`,
  ],
} as const;

export function refuseLines(file: string, problems: string[]): void {
  if (!problems.length) return;
  const more = problems.length > MAX_REPORTED ? [`and ${problems.length - MAX_REPORTED} more`] : [];
  throw new StartupError(
    `Nothing was run. Correct ${file}:\n${[...problems.slice(0, MAX_REPORTED), ...more].join('\n')}`,
  );
}

function readTask(row: string): Omit<EvalTask, 'line'> {
  const written: unknown = JSON.parse(row);
  if (typeof written !== 'object' || !written || Array.isArray(written)) throw new Error('it must be one JSON object');
  const given = new Map(
    Object.entries(written).map(([key, value]) => [key.trim().toLowerCase().replace(/[ -]/g, '_'), value]),
  );
  const fields = Object.entries(FIELDS).map(([name, [pattern, expected]]) => {
    const value = given.get(name);
    const text =
      typeof value === 'string' || (name === 'instance_id' && typeof value === 'number') ? String(value).trim() : '';
    if (!pattern.test(text))
      throw new Error(value === undefined ? `${name} is missing` : `${name} must be ${expected}`);
    return [name, text];
  });
  return Object.fromEntries(fields) as Omit<EvalTask, 'line'>;
}

function readText(file: string): string {
  try {
    return decodeStrictly(readFileSync(file));
  } catch (cause) {
    throw new StartupError(`${file} cannot be read: ${messageOf(cause)}.`, { cause });
  }
}

/** Reads a JSONL file in SWE-bench's field names. Other fields are ignored. */
export function readTasks(file: string): EvalTask[] {
  const tasks = new Map<string, EvalTask>();
  const problems: string[] = [];
  for (const [index, row] of readText(file).split('\n').entries()) {
    if (!row.trim()) continue;
    try {
      const task = { ...readTask(row.trim()), line: index + 1 };
      const twin = tasks.get(task.instance_id);
      if (twin) throw new Error(`instance_id ${task.instance_id} is already on line ${twin.line}`);
      tasks.set(task.instance_id, task);
    } catch (error) {
      problems.push(
        `line ${index + 1}: ${error instanceof SyntaxError ? 'it is not JSON; each task must be one object on one line' : messageOf(error)}`,
      );
    }
  }
  refuseLines(file, tasks.size || problems.length ? problems : ['it has no tasks']);
  return [...tasks.values()];
}
