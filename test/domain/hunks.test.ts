import { structuredPatch } from 'diff';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  changesCode,
  codeLinesOf,
  hunksOf,
  isWorthReverting,
  linesOf,
  reverted,
} from '../../src/domain/evidence/hunks.ts';

/** As git writes them: an empty range names the line before it. */
function hunksBetween(before, after) {
  const range = (start, count) => `${count ? start : start - 1},${count}`;
  const { hunks } = structuredPatch('a', 'b', before, after, '', '', { context: 0 });
  const headers = hunks.map(
    (each) => `@@ -${range(each.oldStart, each.oldLines)} +${range(each.newStart, each.newLines)} @@`,
  );
  return hunksOf(headers.join('\n'));
}

test('taking every hunk back, from the last to the first, gives the file as it was', () => {
  const text = fc.array(fc.constantFrom('a\n', 'b\n', 'c\r\n', '\n'), { maxLength: 12 }).map((lines) => lines.join(''));
  fc.assert(
    fc.property(text, text, (before, after) => {
      const back = hunksBetween(before, after).reduceRight(
        (now, hunk) => reverted(linesOf(before), linesOf(now), hunk),
        after,
      );
      expect(back).toBe(before);
    }),
  );
});

test.for([
  ['a.js', 'x = 1;\n', '/**\n * Why.\n */\nx = 1; // So.\n\n', false],
  ['a.js', 'x = "//a";\n', 'x = "//b";\n', true],
  ['a.c', '#define A 1\n', '#define A 2\n', true],
  ['a.c', '*p = 1;\n', '*p = 2;\n', true],
  ['a.go', '//go:build a\n', '//go:build b\n', true],
  ['a.py', 'def f():\n    """Old."""\n    g()\n', 'def f():\n    """New.\n\n    More."""\n    g()  # So.\n', false],
  ['a.py', 'x = """\n# a\n"""\n', 'x = """\n# b\n"""\n', true],
  ['a.py', 'if a:\n  b()\n  c()\n', 'if a:\n  b()\nc()\n', true],
  ['a.sh', 'echo $#a\n', 'echo $#b\n', true],
  ['a.sh', '#!/bin/sh\n', '#!/bin/bash\n', true],
])('in %s, whether %j to %j changes code is %s', ([path, before, after, expected]) => {
  const [old, now] = [before, after].map((text) => codeLinesOf(path, text));
  expect(hunksBetween(before, after).some((hunk) => changesCode(old, now, hunk))).toBe(expected);
});

test('prose, tests and lock files are not taken back', () => {
  const paths = ['README.md', 'docs/conf.py', 'tests/a.py', 'yarn.lock', 'CMakeLists.txt', 'src/readme.ts'];
  expect(paths.filter(isWorthReverting)).toEqual(['CMakeLists.txt', 'src/readme.ts']);
});
