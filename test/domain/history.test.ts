import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { nextCommit, rangeOf } from '../../src/domain/history/search.ts';
import { hasAdditions, transplant } from '../../src/domain/history/transplant.ts';
import { recipeAsOf } from '../../src/domain/recipe/as-of.ts';

function search(count, resultAt) {
  const results = new Map([[0, 'same']]);
  for (let at = nextCommit(count, results); at !== undefined; at = nextCommit(count, results)) {
    expect([results.has(at), at > 0 && at < count]).toEqual([false, true]);
    results.set(at, resultAt(at));
  }
  return { ...rangeOf(results), trials: results.size - 1 };
}

describe('the search', () => {
  test('finds the culprit among 1,000 commits in 19 trials at most', () => {
    fc.assert(
      fc.property(fc.integer({ min: 0, max: 998 }), (culprit) => {
        const { same, other, trials } = search(1000, (at) => (at <= culprit ? 'same' : 'other'));
        expect([same, other, trials <= 19]).toEqual([culprit, culprit + 1, true]);
      }),
    );
  });

  test('ends, and its range holds the culprit, whichever commits are unknown', () => {
    fc.assert(
      fc.property(fc.array(fc.boolean(), { minLength: 1, maxLength: 80 }), fc.nat(80), (unknown, culprit) => {
        const { same, other = Infinity } = search(unknown.length, (at) =>
          unknown[at] ? 'unknown' : at <= culprit ? 'same' : 'other',
        );
        expect(same <= culprit && culprit < other).toBe(true);
        if (other < Infinity) expect(unknown.slice(same + 1, other)).not.toContain(false);
      }),
    );
  });

  test('steps past a short stretch of commits that cannot run', () => {
    expect(search(9, (at) => (at >= 2 && at <= 4 ? 'unknown' : at <= 7 ? 'same' : 'other')).same).toBe(7);
  });

  test('finds a short good stretch that its steps have jumped over, next to commits that cannot run', () => {
    expect(search(100, (at) => (at <= 17 ? 'same' : at <= 19 ? 'other' : 'unknown'))).toMatchObject({
      same: 17,
      other: 18,
    });
  });
});

describe('a test that is moved to an older file', () => {
  const method = (name) => `    def test_${name}(self):\n        assert ${name}()\n`;
  const file = (imports, ...names) =>
    `import os\n${imports}\n\nclass Tests:\n${names.map(method).join('\n')}\n\nmain()\n`;

  test('comes with its imports, and without the tests that came in between', () => {
    const [before, after] = [
      file('import later\n', 'a', 'b', 'z'),
      file('import later\nimport sys\n', 'a', 'b', 'new', 'z'),
    ];
    const moved = transplant(before, after, file('', 'a', 'z'));
    expect(moved).toBe(file('import sys\n', 'a', 'new', 'z'));
    expect([
      hasAdditions(before, after, moved),
      hasAdditions(before, after, moved.replace('assert new', 'new')),
    ]).toEqual([true, false]);
  });

  test('takes the place of a namesake', () => {
    const [before, after] = [file('', 'a'), file('', 'a', 'new')];
    expect(transplant(before, after, after.replace('assert new()', 'pass'))).not.toContain('pass');
  });

  test('is moved whole if it was edited, although another test has the same lines', () => {
    const asserting = (text, name, line) => text.replace(`assert ${name}()`, line);
    const before = asserting(file('', 'a', 'edited'), 'a', 'assert ok');
    const after = asserting(before, 'edited', 'assert ok');
    const other = asserting(before, 'edited', 'assert older');
    expect(hasAdditions(before, after, other)).toBe(false);
    expect(transplant(before, after, other)).toMatch(/def test_edited\(self\):\s+assert ok\s+main/);
  });

  test('comes with the block that was added around it', () => {
    const added = `class More:\n${method('new')}`;
    const moved = transplant(file('', 'a', 'b'), `${file('', 'a', 'b')}\n${added}`, file('', 'a'));
    expect(`${moved}\n`).toBe(`${file('', 'a')}\n\n${added}`);
  });

  test('keeps every line of that file', () => {
    const text = fc.array(
      fc.constantFrom('a', '', '}', "test('a', () => {", "  test('b', () => {});", 'def test_c():', '  d'),
    );
    fc.assert(
      fc.property(text, text, text, (before, added, other) => {
        const moved = transplant(
          before.join('\n'),
          [...before, '', "test('new', () => {});", ...added.filter((line) => line === 'a')].join('\n'),
          other.join('\n'),
        );
        expect(moved).toContain("test('new'");
        expect(moved.split('\n').length).toBeGreaterThan(other.length);
      }),
    );
  });
});

test("a recipe as of a date has that time's toolchains, unless it names others", () => {
  const recipe = { tools: { python: '>=3.6', node: '18', go: '*' }, env: {}, setup: 'pip install .' };
  expect(recipeAsOf(recipe, new Date('2021-06-01'))).toMatchObject({
    tools: { python: '3.9', node: '18', go: '1.16' },
    env: { UV_EXCLUDE_NEWER: '2021-06-01T00:00:00.000Z' },
  });
});
