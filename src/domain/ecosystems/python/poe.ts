import { type Command, type Meaning, meaningOfName } from '../../recipe/detection/operation.ts';
import { inside } from '../../recipe/detection/paths.ts';
import { at, listOf, type Table, textAt, textOf } from '../../recipe/detection/values.ts';
import type { Place } from '../ecosystem.ts';

/** Returns a task's commands. In a sequence, a plain string names another task unless the sequence says otherwise. */
function commandsOf(task: unknown, kindOfText: string): string[] {
  const items = Array.isArray(task) ? task : at(task, 'sequence');
  if (items) return listOf(items).flatMap((item) => commandsOf(item, textAt(task, 'default_item_type') ?? 'ref'));
  const text = textOf(task);
  const fields: unknown = text === undefined ? task : ({ [kindOfText]: text } satisfies Table);
  const ref = textAt(fields, 'ref');
  return [ref ? `poe ${ref}` : (textAt(fields, 'cmd') ?? textAt(fields, 'shell') ?? '')];
}

/** Replaces a task of Poe the Poet with its commands, so that its linters and its tests are told apart. */
export async function explainPoe({ args: [name = ''] }: Command, place: Place): Promise<Meaning[]> {
  const pyproject = await place.repository.parse(inside(place.folder, 'pyproject.toml'), 'TOML');
  const commands = commandsOf(at(pyproject, 'tool', 'poe', 'tasks', name), 'cmd');
  return commands.every(Boolean) ? place.readScript(commands.join('\n')) : [meaningOfName(name)];
}
