import { printable } from '../text/clip.ts';
import { OUTPUT_LIMITS, type Tail } from './live-output.ts';

const { bytesPerUpdate, tailLines, tailCharacters, lineCharacters } = OUTPUT_LIMITS;
/** Escape sequences take room, so more of a line is read than is shown. */
const RAW_LINE_CHARACTERS = 2 * lineCharacters;

const ESCAPE = '\x1b';
const TO_LINE_START = new RegExp(`\r|${ESCAPE}\\[[01]?G`);
const UNFINISHED_ESCAPE = new RegExp(`${ESCAPE}(?:\\[[\\d;?]*|\\][^\x07${ESCAPE}]*)?$`);

const endOf = (text: string, limit: number): string =>
  text.length > limit ? `…${text.slice(1 - limit).toWellFormed()}` : text;

/** A progress bar overwrites its own line, so only the last version of a line is shown. */
function shownOf(raw: string): string {
  const drawings = endOf(raw, RAW_LINE_CHARACTERS).split(TO_LINE_START);
  return endOf(printable(drawings.findLast((each) => printable(each)) ?? ''), lineCharacters);
}

/** Keeps the end of a command's output as plain lines, in bounded time and memory however much is printed. */
export class OutputTail {
  readonly #hidden: RegExp | undefined;
  #decoder = new TextDecoder();
  /** Bytes are buffered undecoded, so that most of a very large output is dropped without the cost of decoding it. */
  #unread: Uint8Array[] = [];
  #unreadBytes = 0;
  #droppedBytes = 0;
  #rawPartial = '';
  #firstLine = 0;
  #lines: string[] = [];

  constructor(hidden?: RegExp) {
    this.#hidden = hidden;
  }

  write(chunk: Uint8Array): void {
    this.#unread.push(chunk);
    this.#unreadBytes += chunk.length;
    if (this.#unreadBytes > 2 * bytesPerUpdate) this.#dropOldest();
  }

  #dropOldest(): void {
    let excess = Math.max(0, this.#unreadBytes - bytesPerUpdate);
    this.#droppedBytes += excess;
    this.#unreadBytes -= excess;
    this.#unread = this.#unread.flatMap((chunk) => {
      const cut = Math.min(excess, chunk.length);
      excess -= cut;
      return cut < chunk.length ? [chunk.subarray(cut)] : [];
    });
  }

  #add(raw: string): void {
    const rest = this.#hidden ? raw.replace(this.#hidden, '') : raw;
    if (rest || !raw) this.#lines.push(shownOf(rest));
  }

  #takeText(): string {
    this.#dropOldest();
    const droppedBytes = this.#droppedBytes;
    if (droppedBytes) this.#decoder = new TextDecoder();
    const text = this.#unread.map((chunk) => this.#decoder.decode(chunk, { stream: true })).join('');
    this.#unread = [];
    this.#unreadBytes = 0;
    this.#droppedBytes = 0;
    if (!droppedBytes) return this.#rawPartial + text;
    // The dropped bytes end in the middle of a line, so drop the rest of that line too.
    const rest = text.slice(text.indexOf('\n') + 1);
    const leftOut = droppedBytes + new TextEncoder().encode(text.slice(0, text.length - rest.length)).length;
    this.#lines.push(`[… ${leftOut} bytes left out …]`);
    return rest;
  }

  #trim(): void {
    let characters = 0;
    const lastTooOld = this.#lines.findLastIndex((line, index, { length }) => {
      characters += line.length;
      return characters > tailCharacters || length - index > tailLines;
    });
    this.#firstLine += lastTooOld + 1;
    this.#lines = this.#lines.slice(lastTooOld + 1);
  }

  /** Once the command has ended, its last line counts as finished. */
  read({ hasEnded = false } = {}): Tail {
    const raws = this.#takeText().split('\n');
    this.#rawPartial = endOf(raws.pop() ?? '', RAW_LINE_CHARACTERS);
    const last = hasEnded ? this.#rawPartial + this.#decoder.decode() : '';
    if (last) raws.push(last);
    if (hasEnded) this.#rawPartial = '';
    // Lines that would be trimmed at once are only counted.
    const skipped = Math.max(0, raws.length - tailLines);
    if (skipped) this.#firstLine += this.#lines.splice(0).length + skipped;
    for (const raw of raws.slice(skipped)) this.#add(raw);
    this.#trim();
    const partial = shownOf(this.#rawPartial.replace(UNFINISHED_ESCAPE, ''));
    return { first_line: this.#firstLine, lines: [...this.#lines], partial };
  }
}
