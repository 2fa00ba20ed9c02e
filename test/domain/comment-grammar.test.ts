import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CONTROL_COMMANDS } from '../../src/domain/thread/commands.ts';
import { backgroundText, parseComment } from '../../src/domain/thread/comment-grammar.ts';
import { markdown } from '../support/markdown.ts';

const parse = (body) => parseComment(body, 'my-bot');

describe('a mention', () => {
  test.for([
    '@my-bot',
    '@MY-BOT[bot] fix it',
    'Could you look, @my-bot?',
    'Thanks.\r\n\r\ncc:@my-bot',
    '**@my-bot** fix it',
    '_@my-bot_ fix it',
    '(@my-bot)',
    '- [ ] @my-bot fix it',
    '# @my-bot',
    '请@my-bot修复',
    'a stray ` tick, @my-bot',
    '> quoted\n\n@my-bot fix it',
    '<details>\n\n@my-bot fix it\n\n</details>',
    '<code>x</code> @my-bot',
    '| a |\n|---|\n| @my-bot |',
    '\ufeff@my-bot fix it',
    'Ask @my-bot.',
  ])('counts in %j', (body) => expect(parse(body).mentionsUs).toBe(true));

  test.for([
    '@my-bot-2 fix it',
    '@my-bots',
    '@my-bot_x',
    '@my-bot/team',
    'me@my-bot',
    'first.last@my-bot.example',
    'https://example.com/@my-bot',
    'https://example.com/?by=a,@my-bot',
    '[link](/@my-bot)',
    '\\@my-bot',
    '@\u200bmy-bot',
    '`@my-bot`',
    '`` a ` @my-bot ``',
    '```\n@my-bot\n```',
    '~~~\n@my-bot',
    '    @my-bot',
    '- item\n\n  ```\n  @my-bot\n  ```',
    '> @my-bot',
    '> quoted\n@my-bot lazily',
    '- > @my-bot',
    '<!-- @my-bot -->',
    'text <!-- @my-bot --> text',
    '<!--\n\n@my-bot',
    '<pre>\n@my-bot\n</pre>',
    'a <code>@my-bot</code>',
    '<blockquote>@my-bot</blockquote>',
    '<img alt="@my-bot">',
    '![ @my-bot ](a.png)',
    '[a](b " @my-bot ")',
    '[//]: # (@my-bot)',
    'Thanks\n\n-----Original Message-----\n@my-bot fix it',
  ])('does not count in %j', (body) => expect(parse(body).mentionsUs).toBe(false));

  test('never counts inside a fence, a quotation or a comment, whatever else is there', () => {
    fc.assert(
      fc.property(markdown(' @my-bot '), (text) => {
        expect(
          parse(
            `~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~\n${text}`,
          ).mentionsUs,
        ).toBe(false);
        expect(parse(text.replace(/^/gm, '> ')).mentionsUs).toBe(false);
        expect(parse(`<!-- ${text.replaceAll('>', '')} -->`).mentionsUs).toBe(false);
      }),
    );
  });

  test('always counts on the first line, and reads the same with any line ending', () => {
    fc.assert(
      fc.property(markdown(), (rest) => {
        const body = `@my-bot do this\n\n${rest}`;
        expect(parse(body)).toMatchObject({
          mentionsUs: true,
          command: undefined,
          text: expect.stringMatching(/^do this/),
        });
        expect(parse(body.replaceAll('\n', '\r\n'))).toEqual(parse(body));
      }),
    );
  });

  test.for(['> ', '- ', '[', '![', '`a``', '<!--', '<a ', '> # a\nb\n', '\n'])(
    'is found before 65,536 characters of %j',
    (unit) => {
      expect(parse(`@my-bot look\n\n${unit.repeat(65_000 / unit.length)}`).mentionsUs).toBe(true);
    },
  );
});

describe('a command', () => {
  test('stands alone or has a slash, and is otherwise a task', () => {
    const spelled = fc
      .constantFrom(...Object.keys(CONTROL_COMMANDS))
      .chain((name) => fc.tuple(fc.constant(name), fc.mixedCase(fc.constant(name))));
    fc.assert(
      fc.property(
        spelled,
        fc.constantFrom(' ', ': ', ', ', '  '),
        fc.constantFrom('', '.', '!', ' ', '\n\nThanks'),
        ([name, word], gap, end) => {
          expect(parse(`@my-bot${gap}${word}${end}`).command).toBe(name);
          expect(parse(`@my-bot${gap}/${word} and more${end}`).command).toBe(name);
          expect(parse(`@my-bot${gap}${word} button is broken${end}`)).toMatchObject({
            mentionsUs: true,
            command: undefined,
          });
        },
      ),
    );
  });

  test('verify needs its slash', () => {
    expect(parse('@my-bot /verify').command).toBe('verify');
    expect(parse('@my-bot /Verify and more').command).toBe('verify');
    expect(parse('@my-bot verify').command).toBeUndefined();
  });

  test.for([
    '@my-bot /status/page is down',
    '@my-bot /help.html is gone',
    '@my-bot `cancel`',
    '@my-bot constructor',
    '@my-bot cancel `this`',
  ])('is not %j', (body) => expect(parse(body).command).toBeUndefined());
});

describe('options', () => {
  test.for([
    [
      '@my-bot fix it --budget 2.5 --max-turns 20 --base release/1.x',
      { budget: 2.5, maxTurns: 20, base: 'release/1.x' },
      'fix it',
    ],
    ['@my-bot --budget=$5 fix it', { budget: 5 }, 'fix it'],
    ['@my-bot fix it —Budget 3.', { budget: 3 }, 'fix it'],
    ['@my-bot fix it --base `dev`', { base: 'dev' }, 'fix it'],
    ['@my-bot add a `--base x` flag', {}, 'add a `--base x` flag'],
    ['@my-bot add --base-url and --verbose', {}, 'add --base-url and --verbose'],
    ['@my-bot fix it\n--budget 5', {}, 'fix it\n--budget 5'],
  ])('are taken from %j', ([body, options, text]) =>
    expect(parse(body)).toMatchObject({ options, text, problem: undefined }),
  );

  test.for([
    '--budget',
    '--budget 0',
    '--budget 101',
    '--budget 1,5',
    '--max-turns 2.5',
    '--max-turns 501',
    '--base a..b',
    '--base -x',
  ])('are refused by name: %s', (option) =>
    expect(parse(`@my-bot fix it ${option}`).problem).toContain(`\`${option.split(' ')[0]}\``),
  );
});

describe('a reply carries only its new text', () => {
  const EARLIER = 'Which one? Say @my-bot cancel to stop.';
  test.for(
    Object.entries({
      'a quote reply': `> ${EARLIER}\n\nThe second.`,
      'a quote with no gap': `> ${EARLIER}\nThe second.`,
      Gmail: `The second.\r\n\r\nOn Mon, Dec 21, 2026 at 9:14 AM my-bot[bot] <\r\nnotifications@github.com> wrote:\r\n\r\n> ${EARLIER}`,
      'Gmail, masked by GitHub': `The second.\n\nOn Mon, 21 Dec 2026, 09:14 my-bot[bot], ***@***.***>\nwrote:\n\n> ${EARLIER}`,
      'Apple Mail': `The second.\n\nSent from my iPhone\n\n> On 21 Dec 2026, at 09:14, my-bot wrote:\n>\n> ${EARLIER}`,
      Outlook: `The second.\n\n________________________________\nFrom: my-bot <notifications@github.com>\nSent: Monday\n\n${EARLIER}`,
      'older Outlook': `The second.\n\n-----Original Message-----\n${EARLIER}`,
      'German Outlook': `The second.\n\nVon: my-bot\nGesendet: Montag\n\n${EARLIER}`,
      'Thunderbird, below the quotation': `On 21/12/2026 09:14, my-bot wrote:\n> ${EARLIER}\n\nThe second.\n-- \nA signature`,
      Yahoo: `The second.\n\n    On Monday, December 21, 2026 at 09:14:00 AM, my-bot <notifications@github.com> wrote:\n\n${EARLIER}`,
      French: `The second.\n\nLe lun. 21 déc. 2026 à 09:14, my-bot a écrit :\n\n> ${EARLIER}`,
      German: `The second.\n\nAm 21.12.2026 um 09:14 schrieb my-bot:\n> ${EARLIER}`,
      Chinese: `The second.\n\n在 2026年12月21日，my-bot 写道：\n${EARLIER}`,
      "GitHub's footer": 'The second.\n\n—\nReply to this email directly, view it on GitHub, or unsubscribe.',
    }),
  )('from %s', ([, body]) => expect(parse(body)).toMatchObject({ mentionsUs: false, text: 'The second.' }));

  test.for([
    'On Linux the author wrote:\nuse dash',
    'Use this:\n```\nFrom: a\nTo: b\n-- \n> c\n```',
    'From: the top of the file, drop two lines',
  ])('and keeps all of %j', (body) => expect(parse(body).text).toBe(body));

  test('unless it opens by addressing someone else', () => {
    expect(
      ['@other yes?', 'Hi @other, yes?', '> q\n\n@other yes?', 'Yes, ask @other', '`@Override` it'].map(
        (body) => parse(body).addressesOther,
      ),
    ).toEqual([true, true, true, false, false]);
  });

  test('but a deliberate quotation stays in the context that agents read', () => {
    expect(backgroundText('> TypeError\n\nSeen here too.')).toBe('> TypeError\n\nSeen here too.');
    expect(backgroundText('Seen.\n\nOn 1 May 2026, a wrote:\n> old')).toBe('Seen.');
  });
});
