import fc from 'fast-check';
import MarkdownIt from 'markdown-it';
import { describe, expect, test } from 'vitest';
import { branchLink } from '../../src/domain/comments/parts.ts';
import { clipMiddle, printable } from '../../src/domain/text/clip.ts';
import { decodeStrictly, decodeText } from '../../src/domain/text/decode.ts';
import { codeBlock, codeSpan, defuse, defuseLine, defusePlain } from '../../src/domain/text/defuse.ts';
import { editText } from '../../src/domain/text/edit.ts';
import { decodeSource } from '../../src/domain/text/source-encoding.ts';
import { visibleText } from '../../src/domain/text/visible.ts';
import { failingPart } from '../../src/domain/thread/ci-log.ts';
import { markdown } from '../support/markdown.ts';

function render(text) {
  // Unlike GitHub, this renderer takes a line that opens another block for a table's header.
  fc.pre(!/^ *([`~<>#-]|1\.).*\|.*\n.*\|-\|/m.test(text));
  return new MarkdownIt({ html: true }).render(text);
}
/** What GitHub looks through for mentions. */
const proseOf = (html) => html.replace(/<code[^>]*>[\s\S]*?<\/code>/g, ' ').replace(/<[^>]*>/g, ' ');

describe('visibleText', () => {
  test.for([
    ['a<!-- HIDDEN -->b', 'ab'],
    ['a\n\n<!-- HIDDEN\n\nHIDDEN', 'a'],
    ['a <?HIDDEN ?><!HIDDEN>b', 'a b'],
    ['a <? b <![CDATA[ c <!-- HIDDEN -->d', 'a <? b <![CDATA[ c d'],
    ['![HIDDEN [x] `y`](a.png "HIDDEN")', '![](a.png)'],
    ["[shown](a 'HIDDEN')", '[shown](a)'],
    ['<img src="a.png" alt="HIDDEN > HIDDEN" title=HIDDEN>', '<img src="a.png">'],
    ['x <ignore HIDDEN words>', 'x <ignore>'],
    ['[//]: # (HIDDEN)\n[unused]: https://HIDDEN\n\ntext', 'text'],
    ['[a]\n\n[a]: https://x.test "HIDDEN"', '[a]\n\n[a]: https://x.test'],
    ['|a|b|\n|-|-|\n||1|HIDDEN|\n1|2|HIDDEN', '|a|b|\n|-|-|\n||1||\n1|2|'],
    ['```js HIDDEN\ncode\n```', '```js\ncode\n```'],
    ['a\u200b\u202e\u{e0041}\ufe0f\u00ad&#xE0041;&#8203;b &#65;', 'ab &#65;'],
    ['` <!-- shown --> `', '` <!-- shown --> `'],
    ['```\n<!-- shown --> ![shown](a)\n```', '```\n<!-- shown --> ![shown](a)\n```'],
    ['a <!-- ` --> shown `', 'a  shown `'],
    ['if a < b and c > d, <!-- never closed', 'if a < b and c > d, <!-- never closed'],
    [`${'> '.repeat(300)}<!-- HIDDEN -->`, '> '.repeat(300).trim()],
  ])('of %j', ([body, visible]) => expect(visibleText(body)).toBe(visible));

  test('keeps a comment only where a reader sees it', () => {
    fc.assert(
      fc.property(markdown(), markdown(), (before, after) => {
        const text = `${before}<!-- SECRET -->${after}`;
        const isRendered = render(text)
          .replace(/<!(?=--)[\s\S]*?(-->|$)|<[^>]*>/g, '')
          .includes('SECRET');
        if (!isRendered) expect(visibleText(text)).not.toContain('SECRET');
      }),
    );
  });
});

describe("a model's text", () => {
  test('has no mention, image or HTML, and leaves no block open', () => {
    fc.assert(
      fc.property(markdown('@name', ' @org/team', '<img src=x>', '![a](b)'), (text) => {
        for (const safe of [
          defuse(text, 1000),
          `- [ ] ${defuseLine(text, 1000)}`,
          codeSpan(text),
          codeBlock(text, 1000),
        ]) {
          const html = render(`${safe}\n\n### After`);
          expect(proseOf(html)).not.toMatch(/(?<![a-z0-9])@\w/i);
          expect(html).not.toMatch(/<img|<!--|<div|<b>/);
          expect(html).toContain('<h3>After</h3>');
        }
      }),
    );
  });

  test.for([
    'Fixes #7',
    'CLOSED: #7',
    '**resolves** a/b#7',
    'fix GH-7',
    'Closes https://github.com/a/b/issues/7',
    'fixes\n#7',
    'fixes \u200b#7',
  ])('closes no issue with %j', (text) => {
    for (const safe of [defuse(text, 100), defusePlain(text, 'acme')]) expect(safe).toMatch(/ issue \S*7$/);
  });

  test('keeps code, addresses and ordinary words as they are', () => {
    const text = 'Write to a@b.test about #7 and the prefix #8.\n\n```ts\n@Injectable() <T>\n```\n\nUse `@types/node`.';
    expect(defuse(text, 1000)).toBe(text);
  });

  test('stays near its limit, however much escaping lengthens it', () => {
    for (const unit of ['<', '@a ', '`', 'x']) {
      expect(defuse(unit.repeat(100_000), 1000).length).toBeLessThan(2500);
      expect(codeBlock(unit.repeat(100_000), 1000).length).toBeLessThan(1100);
    }
  });

  test('cannot switch CI off from a commit message', () =>
    expect(defusePlain('Fix [skip ci]', 'acme')).not.toContain('[skip ci]'));
});

const ENCODINGS = {
  utf8: (text) => Buffer.from(text),
  utf8WithMark: (text) => Buffer.from(`\ufeff${text}`),
  utf16le: (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  utf16be: (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  latin1: (text) => Buffer.from(text, 'latin1'),
};

describe('editText', () => {
  const lines = fc.array(fc.stringMatching(/^[a-zé \t$&]{0,8}$/), { maxLength: 4 });

  test('changes only the matched bytes, in any encoding and with any line ending', () => {
    fc.assert(
      fc.property(
        lines,
        lines,
        lines,
        fc.constantFrom(...Object.values(ENCODINGS)),
        fc.constantFrom('\n', '\r\n', '\r'),
        (head, tail, added, encode, ending) => {
          const file = (middle) => encode(['é', ...head, ...middle, ...tail].join(ending));
          const outcome = editText(file(['ONE', 'TWO']), 'ONE\nTWO', ['NEW', ...added].join('\n'));
          expect(outcome).toEqual({ bytes: file(['NEW', ...added]), line: head.length + 2, count: 1 });
        },
      ),
    );
  });

  test.for([
    ['a  \nb\t\nc \n', 'a\nb', 'a\nB', false, 'a  \nB\t\nc \n'],
    ['a \r\nb\r\n', 'a\nb  \n', 'a\nx\nb  \n', false, 'a \r\nx\r\nb\r\n'],
    ['‘q’\nit’s “x” – y\nend', `it's "x" - y\nend`, `it's "x" - y\nEND`, false, '‘q’\nit’s “x” – y\nEND'],
    ['x = 10\nx = 1\r\nend', 'x = 1 ', 'x = 2', false, 'x = 10\nx = 2\r\nend'],
    ['a\nb', 'a \nb\t', 'A\nb\t', false, 'A\nb'],
    ["it's it’s", "it's", 'X', false, 'X it’s'],
    ['aaa a\r\naa', 'aa', 'b\n', true, 'b\r\na a\r\nb\r\n'],
  ])('in %j finds %j, and leaves the rest unchanged', ([file, old, replacement, all, expected]) =>
    expect(editText(Buffer.from(file), old, replacement, all).bytes.toString()).toBe(expected),
  );

  test('leaves mixed line endings as they are', () => {
    expect(editText(Buffer.from('a\r\nb\nc\r\n'), 'b', 'x\ny').bytes.toString()).toBe('a\r\nx\ny\nc\r\n');
  });

  test.for([
    ['aaa', 'aa', /more than once/],
    ['\tif x:', '  if x:', /white space/],
    ['abc', 'd', /not in the file/],
    ['a \nb\na\t\nb', 'a\nb', /more than once/],
    ['x\ny\nz\nconst total = 1;', 'const totals = 1;', /nearest lines are:\n3\tz\n4\tconst total = 1;$/],
  ])('in %j, explains why %j cannot be replaced', ([file, old, problem]) =>
    expect(editText(Buffer.from(file), old, 'x').problem).toMatch(problem),
  );

  test('refuses characters that the encoding cannot hold', () =>
    expect(editText(Buffer.from('café', 'latin1'), 'caf', '☕').problem).toMatch(/encoding/));
});

test.for(['utf8', 'utf8WithMark', 'utf16le', 'utf16be'])('decodeText reads %s with any line ending', (name) => {
  for (const decode of [decodeText, decodeStrictly]) expect(decode(ENCODINGS[name]('a: é\r\nb\rc'))).toBe('a: é\nb\nc');
});

test('decodeStrictly names the first line that is not UTF-8, and accepts a real U+FFFD', () => {
  expect(() => decodeStrictly(ENCODINGS.latin1('a\r\nb\r\né'))).toThrow('line 3 is not valid UTF-8');
  expect(decodeStrictly(Buffer.from('\ufffd'))).toBe('\ufffd');
});

test('decodeSource also reads Latin-1, and UTF-16 without a byte-order mark', () => {
  for (const encode of [...Object.values(ENCODINGS), (text) => Buffer.from(text, 'utf16le')])
    expect(decodeSource(encode('a: é\r\nb\rc'))).toBe('a: é\nb\nc');
});

test('clipMiddle keeps both ends within the limit, and splits no character', () => {
  fc.assert(
    fc.property(
      fc.string({ unit: 'grapheme', minLength: 100, maxLength: 400 }),
      fc.integer({ min: 80, max: 200 }),
      (middle, limit) => {
        const clipped = clipMiddle(`START${middle}END`, limit);
        expect([clipped.length <= limit, clipped.isWellFormed(), clipped.slice(0, 5), clipped.slice(-3)]).toEqual([
          true,
          true,
          'START',
          'END',
        ]);
      },
    ),
  );
});

test('printable removes terminal control sequences', () =>
  expect(printable('\x1b[31mred\x1b[0m\r\n\0\x07')).toBe('red\n\ufffd\ufffd'));

test('failingPart gives the end of a log that marks no error', () =>
  expect(failingPart(`${'noise\n'.repeat(999)}the end`, 7)).toBe('the end'));

test.for(['pullhand/1-fix', 'fix#12)100%', 'größe(1'])('a link to the branch %s leads to it', (branch) => {
  const link = branchLink({ target: { cloneUrl: 'https://git.test/a/b.git' } }, branch);
  const [, href] = new MarkdownIt().renderInline(link).match(/^<a href="(.*?)">.*<\/a>$/);
  expect(decodeURIComponent(new URL(href).pathname)).toBe(`/a/b/tree/${branch}`);
});
