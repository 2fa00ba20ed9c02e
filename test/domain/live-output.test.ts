import fc from 'fast-check';
import stripAnsi from 'strip-ansi';
import { describe, expect, test } from 'vitest';
import { fromLine, nextLineOf, OUTPUT_LIMITS, withUpdate } from '../../src/domain/execution/live-output.ts';
import { OutputTail } from '../../src/domain/execution/output-tail.ts';
import { OutputPrinter } from '../../src/local/output-printer.ts';

function tailOf(...chunks) {
  const tail = new OutputTail();
  for (const chunk of chunks) tail.write(Buffer.from(chunk));
  return tail.read();
}

const PIECES = ['a', 'é', '😀', '\n', '\r\n', '\r', '\x1b[31m', '\x1b[2J', '\x1b]0;title\x07', '\x07', '\x9b', '\0'];
const outputs = fc
  .array(fc.oneof(fc.constantFrom(...PIECES).map(Buffer.from), fc.uint8Array({ maxLength: 3 })), { maxLength: 60 })
  .map(Buffer.concat);

describe("a command's tail", () => {
  test.for([
    ['colours and titles', '\x1b[1;32mok\x1b[0m\x1b]0;owned\x07\n', ['ok'], ''],
    ['a progress bar', 'get\n10%\r55%\r', ['get'], '55%'],
    ['a bar that erases its line', '1/2\x1b[2K\x1b[1G2/2\n', ['2/2'], ''],
    ['CRLF and empty lines', 'a\r\n\r\nb\r\n', ['a', '', 'b'], ''],
    ['half an escape sequence', 'a\x1b[3', [], 'a'],
    ['bytes that are no UTF-8', Buffer.from([0x61, 0xff, 0, 0x0a]), ['a\ufffd\ufffd'], ''],
  ])('shows %s as text', ([, output, lines, partial]) => {
    expect(tailOf(output)).toEqual({ first_line: 0, lines, partial });
  });

  test('is the same text however the output is cut and read, and holds no control character', () => {
    fc.assert(
      fc.property(outputs, fc.array(fc.integer({ min: 1, max: 9 })), (output, sizes) => {
        const whole = new OutputTail();
        whole.write(output);
        const tail = new OutputTail();
        let known;
        let at = 0;
        for (const size of sizes) {
          tail.write(output.subarray(at, at + size));
          at += size;
          known = withUpdate(known, fromLine(tail.read(), known ? nextLineOf(known) : 0));
          expect([...known.lines, known.partial].join('')).not.toMatch(/[^\P{Cc}\t]|\p{Cs}/u);
        }
        tail.write(output.subarray(at));
        expect(withUpdate(known, tail.read({ hasEnded: true }))).toEqual(whole.read({ hasEnded: true }));
      }),
    );
  });

  test.for([
    ['short lines', 'y\n'],
    ['long lines', `${'x'.repeat(8191)}\n`],
    ['one line', 'x'],
    ['a progress bar', '50%\r'],
    ['unfinished escapes', '\x1b]'],
  ])('stays within its limits over 1 GB of %s', ([, unit]) => {
    const chunk = Buffer.alloc(65_536, unit);
    const tail = new OutputTail();
    for (let index = 1; index <= 16_384; index++) {
      tail.write(chunk);
      if (index % 4096) continue;
      const { lines, partial } = tail.read();
      expect(lines.length).toBeLessThanOrEqual(OUTPUT_LIMITS.tailLines);
      expect(lines.join('').length).toBeLessThanOrEqual(OUTPUT_LIMITS.tailCharacters);
      expect([...lines, partial].filter(({ length }) => length > OUTPUT_LIMITS.lineCharacters)).toEqual([]);
    }
    tail.write(Buffer.from('\nthe end'));
    expect(tail.read({ hasEnded: true }).lines.at(-1)).toBe('the end');
  });

  test('says how much of a burst it has left out', () => {
    const line = `${'x'.repeat(99)}\n`;
    const [gap, ...lines] = tailOf(line.repeat(1000)).lines;
    expect(new Set(lines)).toEqual(new Set([line.trim()]));
    expect(gap).toBe(`[… ${(1000 - lines.length) * line.length} bytes left out …]`);
  });
});

describe('output in the terminal', () => {
  function printed(...updates) {
    const lines = [];
    const printer = new OutputPrinter((line) => lines.push(stripAnsi(line).trim()));
    const usual = { id: 'a', title: 'Setup', command: 'make', conversation: null, task: null, state: 'running' };
    for (const update of updates) printer.update({ ...usual, first_line: 0, lines: [], partial: '', ...update });
    return lines;
  }

  test('names the command again after another has printed, and repeats no line after a reconnection', () => {
    const other = { id: 'b', command: 'ls', conversation: 'build/web/1', task: 'web' };
    expect(
      printed(
        { elapsed_ms: 600, lines: ['one'] },
        { ...other, elapsed_ms: 700, lines: ['\x07file'] },
        { elapsed_ms: 61_000, lines: ['one', 'two'], state: 'ended', exit_code: 2 },
      ),
    ).toEqual([
      'Setup: $ make',
      '0:00 │ one',
      'web: $ ls',
      '0:00 │ \ufffdfile',
      'Setup: $ make',
      '1:01 │ two',
      '1:01 └ exit code 2',
    ]);
  });

  test('prints progress bars and notes about silence only occasionally', () => {
    const seconds = (count, more) => Array.from({ length: count }, (_, at) => ({ elapsed_ms: at * 1000, ...more(at) }));
    const bar = printed(...seconds(8, (at) => ({ partial: `${at}%` })), { elapsed_ms: 8000, lines: ['6%', 'done'] });
    expect(bar.slice(2)).toEqual(['0:03 │ 3%', '0:06 │ 6%', '0:08 │ done']);
    const silence = printed(...seconds(130, () => ({})));
    expect(silence.slice(1).map((line) => line.slice(0, 4))).toEqual(['0:00', '0:10', '0:20', '0:30', '1:00', '2:00']);
  });

  test('prints only the end of a very large output', () => {
    const lines = printed({ elapsed_ms: 600, lines: Array.from({ length: 500 }, (_, index) => `line ${index}`) });
    expect([lines.length, lines[1], lines.at(-1)]).toEqual([32, '0:00 │ [… lines left out …]', '0:00 │ line 499']);
  });
});
