import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ownPageOf } from '../../src/domain/network/sign-in.ts';
import { renderMarkdown } from '../../src/local/github/html.ts';

const joined = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 10 }).map((parts) => parts.join(''));

test('the redirect after signing in never leaves the inspector', () => {
  const addresses = joined(
    '/',
    '/',
    '\\',
    '..',
    '.',
    '%2e',
    '%2f',
    '\t',
    '\n',
    ' ',
    '@',
    ':',
    '?',
    '#',
    'runs',
    'v1',
    'a.test',
  );
  fc.assert(
    fc.property(
      fc.oneof(
        addresses,
        addresses.map((rest) => `/runs/${rest}`),
        fc.webUrl(),
      ),
      (address) => {
        const page = ownPageOf(address);
        expect(new URL(page, 'https://own.test').href).toMatch(/^https:\/\/own\.test\/(runs|\?|$)/);
        expect([ownPageOf(page), page]).toEqual([page, expect.stringMatching(/^[!-~]+$/)]);
      },
    ),
  );
});

test("the local GitHub's pages escape a post's markup, except for the tags that Pullhand writes", () => {
  expect(String(renderMarkdown('<details><summary>Log</summary>\n\n`<b>`\n\n</details><!-- marker -->'))).toBe(
    '<details><summary>Log</summary>\n<p><code>&lt;b&gt;</code></p>\n</details>',
  );
  const posts = joined('<', '>', '<!--', '-->', 'script', 'img src=x', 'b', ' onclick=x', '\n\n', '`', '![a](b)', '/');
  fc.assert(fc.property(posts, (post) => !/<(script|img|\w+ onclick)/.test(String(renderMarkdown(post)))));
});
