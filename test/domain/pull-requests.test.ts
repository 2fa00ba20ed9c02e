import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { revise } from '../../src/domain/comments/description.ts';
import { credentialByName } from '../../src/domain/git/credential-files.ts';
import { shownDiff, showsLine } from '../../src/domain/git/shown-diff.ts';
import { defuse, defusePlain } from '../../src/domain/text/defuse.ts';
import { plainText } from '../../src/domain/text/plain.ts';
import { asksForMerge } from '../../src/domain/thread/merge-request.ts';
import { linesMeantBy } from '../../src/domain/thread/review-comments.ts';
import { isThanks } from '../../src/domain/thread/thanks.ts';

describe('thanks', () => {
  test.for([
    'Thanks!',
    'thank you so much',
    'LGTM, thanks @helper',
    '👍',
    'Well done.',
    'great work :tada:',
    'Thanks for the quick fix',
    'Thanks, merging now',
    'ok thanks, that fixed it',
    'Got it, thanks for the explanation',
  ])('are %j', (text) => expect(isThanks(text)).toBe(true));
  test.for([
    '',
    'thanks, now rename it',
    'is this good?',
    'thanks, fix this',
    'not good',
    'nice, now the fix for 2',
    'thanks, again',
    'good catch, fix',
    'Great, fix all',
    'great, now work on it',
  ])('are not %j', (text) => expect(isThanks(text)).toBe(false));
});

test.for([
  ['resolve the merge conflicts', true, true],
  ['rename it to avoid the name conflict', false, false],
  ['merge `main` into this', false, true],
  ['please rebase', false, true],
  ['bring it up to date with origin/main', false, true],
  ['merge the two loops', true, false],
  ['resolve the conflicts, but do not rebase', true, true],
  ["don't force push, just resolve the conflicts", true, true],
  ['Can you rebase?', true, true],
  ['bring this branch up to date', false, true],
  ['is it safe to merge main?', false, false],
  ['Review thread 5, on src/conflict.ts:3:\nrename this', true, false],
  ["fix the typo, and don't touch the conflicts", true, false],
])('%j, with conflicts %s, asks for a merge: %s', ([text, hasConflicts, expected]) =>
  expect(asksForMerge(text, 'main', hasConflicts)).toBe(expected),
);

test('a line range is counted on the side of the diff that was commented on', () => {
  const hunk = '@@ -1,3 +1,3 @@\n one\n two\n-old\n+new\n\\ No newline at end of file';
  expect(linesMeantBy({ hunk, startLine: 2, line: 3 })).toBe(' two\n-old\n+new\n\\ No newline at end of file');
  expect(linesMeantBy({ hunk, line: null })).toBeUndefined();
});

test.for([
  ['.env', true],
  ['web/.ENV.local', true],
  ['prod.env', true],
  ['keys/id_ed25519', true],
  ['.env.example', false],
  ['sample.env', false],
  ['.env.d.ts', false],
  ['.envrc', false],
  ['.env-local', true],
  ['locales/en/credentials.json', false],
  ['id_ed25519.pub', false],
])('%s is named like a credential: %s', ([path, expected]) => expect(Boolean(credentialByName(path))).toBe(expected));

describe('a diff', () => {
  const file = (path, lines) =>
    `diff --git a/${path} b/${path}\n--- a/${path}\n+++ b/${path}\n@@ -4,0 +5,${lines} @@\n${'+x\n'.repeat(lines)}`;

  test('is cut by whole files, each of which is shown or named', () => {
    fc.assert(
      fc.property(fc.array(fc.integer({ min: 1, max: 200 })), fc.nat(2000), (sizes, limit) => {
        const files = sizes.map((lines, index) => file(`a ${index}`, lines));
        const { text, omitted } = shownDiff(files.join(''), limit);
        expect(text.length).toBeLessThanOrEqual(limit);
        expect(text).toBe(files.filter((_, index) => !omitted.includes(`a ${index}`)).join(''));
      }),
    );
  });

  test('shows only the lines of its hunks', () => {
    const patch = file('a', 2) + file('b/é', 1);
    expect([4, 5, 6, 7].map((line) => showsLine(patch, 'a', line))).toEqual([false, true, true, false]);
    expect([showsLine(patch, 'b/é', 5), showsLine(patch, 'c', 5)]).toEqual([true, false]);
  });
});

describe('plain text', () => {
  test('keeps lists, code and addresses', () => {
    const markdown =
      '# Why\n\n- one *two* three four five six seven\n  1. [x](https://a.test)\n\n```js\nlet  a;\n```\n\nEnd `b`.';
    expect(plainText(markdown, 24, String)).toBe(
      'Why\n\n- one *two* three four\n  five six seven\n  1. x (https://a.test)\n\n    let  a;\n\nEnd `b`.',
    );
  });

  test('loses no word of prose, and keeps to its width', () => {
    fc.assert(
      fc.property(fc.array(fc.stringMatching(/^[a-z]{1,20}$/), { minLength: 1, maxLength: 80 }), (words) => {
        const text = plainText(words.join(' '), 72, String);
        expect([text.split(/\s/), /.{73}/.test(text)]).toEqual([words, false]);
      }),
    );
  });

  test('pings nobody, and gains nothing invisible', () => {
    expect(defusePlain('Tell @a, @@b and @Acme/team of @types/node and `@Override`', 'acme')).toBe(
      'Tell a, b and `@Acme/team` of @types/node and `@Override`',
    );
  });
});

test("a package's name and its page stay as they can be copied", () =>
  expect(defuse('Use @types/node@22.1. See https://npm.example/package/@types/node', 200)).toBe(
    'Use `@types/node@22.1`. See https://npm.example/package/@types/node',
  ));

test("a correction keeps a person's words, and is harmless when it is repeated", () => {
  const text = fc.stringMatching(/^[a-z$&' ]{1,12}$/);
  fc.assert(
    fc.property(text, text, fc.boolean(), (account, note, isRewritten) => {
      const last = { title: 'Old', account: 'FIRST', body: 'Top\n\nFIRST\n\nCloses #1', isDraftForFailure: false };
      const body = `${last.body.replace('FIRST', isRewritten ? 'MINE' : 'FIRST')}\n\nNOTE ${note}`;
      const correction = { title: 'New', account, link: { issue: 1, closes: false } };
      const once = revise({ title: '[Draft] Old', body }, last, correction);
      expect(once).toMatchObject({
        title: '[Draft] New',
        body: `Top\n\n${isRewritten ? 'MINE' : account}\n\nPart of #1\n\nNOTE ${note}`,
        kept: isRewritten ? ['description'] : [],
      });
      expect(revise(once, last, correction)).toEqual(once);
    }),
  );
});

test("a person's `Part of` is not turned back into `Closes`", () => {
  const last = { body: 'Top\n\nCloses #1', isDraftForFailure: false };
  const current = { title: 'Old', body: 'Top\n\nPart of #1' };
  expect(revise(current, last, { link: { issue: 1, closes: true } }).body).toBe(current.body);
});

test('a stray backtick does not let a mention through, and links and tables keep their names', () => {
  expect(defusePlain('`a`@b, https://a.test/@c and `@d', 'acme')).toBe('`a`b, https://a.test/@c and `d');
  expect(defuse('[@types/node](https://a.test) |@a/b,@a/c|', 200)).not.toContain('\u200b');
});
