import { readFileSync } from 'node:fs';
import { messageOf, StartupError } from '../../domain/common/errors.ts';
import type { HiddenTests } from '../../domain/evaluation/task.ts';
import { MAX_MESSAGE_CHARACTERS } from '../../domain/run/run.ts';
import { decodeStrictly } from '../../domain/text/decode.ts';

export interface EvalTask {
  line: number;
  instance_id: string;
  repo: string;
  base_commit: string;
  problem_statement: string;
  hidden?: HiddenTests;
  /** Every field of the line. */
  fields: Record<string, unknown>;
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

/** SWE-bench stores a list as JSON inside a string. */
function namesOf(name: string, value: unknown): string[] {
  const refuse = (): never => {
    throw new Error(`${name} must be a list of tests' names`);
  };
  try {
    const list: unknown = typeof value === 'string' ? JSON.parse(value.trim() || '[]') : (value ?? []);
    return Array.isArray(list) && list.every((each) => typeof each === 'string') ? list : refuse();
  } catch {
    return refuse();
  }
}

function hiddenTestsOf(given: Map<string, unknown>): HiddenTests | undefined {
  const [test_patch, patch] = [given.get('test_patch'), given.get('patch')];
  if (typeof test_patch !== 'string') return undefined;
  const FAIL_TO_PASS = namesOf('FAIL_TO_PASS', given.get('fail_to_pass'));
  const PASS_TO_PASS = namesOf('PASS_TO_PASS', given.get('pass_to_pass'));
  if (!FAIL_TO_PASS.length) return undefined;
  return { test_patch, FAIL_TO_PASS, PASS_TO_PASS, patch: typeof patch === 'string' ? patch : undefined };
}

function readTask(row: string, mayLackStatement: boolean): Omit<EvalTask, 'line'> {
  const written: unknown = JSON.parse(row);
  if (typeof written !== 'object' || !written || Array.isArray(written)) throw new Error('it must be one JSON object');
  const given = new Map(
    Object.entries(written).map(([key, value]) => [key.trim().toLowerCase().replace(/[ -]/g, '_'), value]),
  );
  const fields = Object.entries(FIELDS).map(([name, [pattern, expected]]) => {
    const value = given.get(name);
    const text =
      typeof value === 'string' || (name === 'instance_id' && typeof value === 'number') ? String(value).trim() : '';
    if (!pattern.test(text) && !(mayLackStatement && name === 'problem_statement' && !text))
      throw new Error(value === undefined ? `${name} is missing` : `${name} must be ${expected}`);
    return [name, text];
  });
  return { ...Object.fromEntries(fields), hidden: hiddenTestsOf(given), fields: written };
}

function readText(file: string): string {
  try {
    return decodeStrictly(readFileSync(file));
  } catch (cause) {
    throw new StartupError(`${file} cannot be read: ${messageOf(cause)}.`, { cause });
  }
}

/** Reads a JSONL file in SWE-bench's field names. */
export function readTasks(file: string, { mayLackStatement = false } = {}): EvalTask[] {
  const tasks = new Map<string, EvalTask>();
  const problems: string[] = [];
  for (const [index, row] of readText(file).split('\n').entries()) {
    if (!row.trim()) continue;
    try {
      const task = { ...readTask(row.trim(), mayLackStatement), line: index + 1 };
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
