// A rehearsal's `tasks.jsonl`, which people may edit.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { replaceFile } from '../../system/folders.ts';
import { type EvalTask, readTasks } from '../eval/tasks.ts';

export const taskFileIn = (folder: string): string => join(folder, 'tasks.jsonl');

export function tasksIn(folder: string): EvalTask[] {
  const file = taskFileIn(folder);
  return existsSync(file) && statSync(file).size ? readTasks(file, { mayLackStatement: true }) : [];
}

export const saveTasks = (folder: string, rows: EvalTask['fields'][]): Promise<void> =>
  replaceFile(taskFileIn(folder), rows.map((row) => `${JSON.stringify(row)}\n`).join(''));

export const textIn = ({ fields }: EvalTask, name: string): string =>
  typeof fields[name] === 'string' ? fields[name] : '';

export const newNamesOf = ({ fields: { new_names } }: Pick<EvalTask, 'fields'>): string[] =>
  Array.isArray(new_names) ? new_names.map(String) : [];
