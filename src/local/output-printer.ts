import colors from 'picocolors';
import { fromLine, type LiveCommand, nextLineOf } from '../domain/execution/live-output.ts';
import { oneLine, printable } from '../domain/text/clip.ts';

/** The most lines printed for one update. More would be unreadable, and would scroll the run's progress away. */
const LINES_PER_UPDATE = 30;
/** A line that is redrawn or grows, such as a progress bar, is printed this often. */
const PARTIAL_MS = 3000;
/** How long an event waits for its command's last lines, which arrive on a separate stream. */
const END_WAIT_MS = 600;

/** A silence is noted after 10 s, 20 s and 30 s, and then each minute. */
export const secondsToSign = (signs: number): number => (signs < 3 ? 10 * (signs + 1) : 60 * (signs - 2));

function clock(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
}

interface Printed {
  conversation: string | null;
  nextLine: number;
  partial: string;
  /** The command's elapsed time at its last printed line. */
  atMs: number;
  signs: number;
  onEnd?(): void;
}

/** Prints running commands' output, each line after the command's elapsed time. It only ever appends. */
export class OutputPrinter {
  readonly #running = new Map<string, Printed>();
  readonly #endedCommands = new Set<string>();
  readonly #print: (line: string) => void;
  /** The id of the command that printed the terminal's last line. */
  #lastId: string | undefined;

  constructor(print: (line: string) => void = console.log) {
    this.#print = print;
  }

  #line({ id, title, command, conversation, task, elapsed_ms }: LiveCommand, mark: string, text: string): void {
    // Parallel tasks' output is interleaved, so print a heading whenever the command changes.
    if (this.#lastId !== id) {
      const owner = conversation ? task : title;
      this.#print(`    ${oneLine(`${owner ? `${owner}: ` : ''}$ ${command}`, 110)}`);
    }
    this.#lastId = id;
    this.#print(colors.dim(`    ${clock(elapsed_ms).padStart(5)} ${mark} ${printable(text)}`.trimEnd()));
  }

  #newLines(update: LiveCommand, printed: Printed): string[] {
    const shown = fromLine(update, Math.max(printed.nextLine, nextLineOf(update) - LINES_PER_UPDATE));
    const leftOut = shown.first_line - printed.nextLine;
    // A line may have been printed already, while it had no line break.
    const isRepeat = printed.partial !== '' && shown.lines[0] === printed.partial;
    const lines = [...(leftOut > 0 ? ['[… lines left out …]'] : []), ...shown.lines.slice(isRepeat ? 1 : 0)];
    if (shown.lines.length) printed.partial = '';
    printed.nextLine = Math.max(printed.nextLine, nextLineOf(update));
    const isPartialDue = update.partial !== printed.partial && update.elapsed_ms - printed.atMs >= PARTIAL_MS;
    if (lines.length || !update.partial || !isPartialDue) return lines;
    printed.partial = update.partial;
    return [update.partial];
  }

  update(update: LiveCommand): void {
    const { id, conversation, state, exit_code, elapsed_ms } = update;
    const known = this.#running.get(id);
    const printed = known ?? { conversation, nextLine: 0, partial: '', atMs: 0, signs: 0 };
    this.#running.set(id, printed);
    const lines = this.#newLines(update, printed);
    for (const line of lines) this.#line(update, '│', line);
    if (lines.length) Object.assign(printed, { atMs: elapsed_ms, signs: 0 });
    if (state !== 'running') {
      this.#line(update, '└', state === 'ended' ? `exit code ${exit_code}` : 'output lost');
      this.#running.delete(id);
      if (!conversation) this.#endedCommands.add(update.command);
      printed.onEnd?.();
      return;
    }
    const silentSeconds = (elapsed_ms - printed.atMs) / 1000;
    const isSignDue = silentSeconds >= secondsToSign(printed.signs);
    while (silentSeconds >= secondsToSign(printed.signs)) printed.signs++;
    if (isSignDue || (!known && !lines.length)) this.#line(update, '…', 'running');
  }

  /** Whether one of Pullhand's own commands has been shown to its end. */
  hasShown(command: string): boolean {
    return this.#endedCommands.has(command);
  }

  /** Call this before printing anything else, so that the next line of output names its command again. */
  interrupt(): void {
    this.#lastId = undefined;
  }

  /** Waits for a conversation's command to end. With null, waits for one of Pullhand's own commands. */
  async untilEnded(conversation: string | null): Promise<void> {
    const found = [...this.#running].find(([, printed]) => printed.conversation === conversation && !printed.onEnd);
    if (!found) return;
    await new Promise<void>((resolve) => {
      found[1].onEnd = resolve;
      setTimeout(resolve, END_WAIT_MS).unref();
    });
  }
}
