import { fail } from './failures.ts';

const MAX_REMINDERS = 2;

/** Sends a builder back to the files in which `find` still sees conflict markers. */
export async function clearMarkers(
  find: () => Promise<string[]>,
  remind: (marked: string[]) => Promise<unknown>,
): Promise<void> {
  for (let reminders = 0; ; reminders++) {
    const marked = await find();
    if (!marked.length) return;
    if (reminders === MAX_REMINDERS)
      fail({
        code: 'UnresolvedConflict',
        message: 'These files still hold conflict markers:',
        output: marked.join('\n'),
      });
    await remind(marked);
  }
}
