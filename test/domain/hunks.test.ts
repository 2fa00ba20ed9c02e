import { structuredPatch } from 'diff';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isProse, mayBeShipped } from '../../src/domain/evidence/file-kinds.ts';
import { hunksOf, reverted } from '../../src/domain/evidence/hunks.ts';
import { Parts } from '../../src/domain/evidence/parts.ts';

/** As git writes them: an empty range names the line before it. */
function hunksBetween(before, after) {
  const range = (start, count) => `${count ? start : start - 1},${count}`;
  const { hunks } = structuredPatch('a', 'b', before, after, '', '', { context: 0 });
  const headers = hunks.map(
    (each) => `@@ -${range(each.oldStart, each.oldLines)} +${range(each.newStart, each.newLines)} @@`,
  );
  return hunksOf(headers.join('\n'));
}

const partsOf = (...files) =>
  new Parts(files.map(([path, before, after]) => ({ path, before, after, hunks: hunksBetween(before, after) }))).all;

test('reverting every hunk gives the file as it was', () => {
  const text = fc.array(fc.constantFrom('a\n', 'b\n', 'c\r\n', '\n'), { maxLength: 12 }).map((lines) => lines.join(''));
  fc.assert(
    fc.property(text, text, (before, after) => {
      expect(reverted(before, after, hunksBetween(before, after))).toBe(before);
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
  ['a.py', 'from a import (\n    b,\n)\n', 'import os\nfrom a import (\n    b,\n    c,\n)\n', false],
  ['a.py', 'def f(a: int = 1):\n', 'def f(a: int | None = 1) -> list[str]:\n', false],
  ['a.py', 'def f(\n    a: str = 1,\n):\n', 'def f(\n    a: str\n    | B[str]\n    | None = 1,\n):\n', false],
  ['a.py', 'def f(a: int = 1):\n', 'def f(a: int = 2):\n', true],
  ['a.py', 'class A:\n    a = 1\n', 'class A:\n    a = 1\n    b: "B[int]"\n', false],
  ['a.ts', 'export interface A {\n  a: 1;\n}\n', 'export interface A {\n  a: 1;\n  b: 2;\n}\n', false],
  ['a.ts', 'f({\n  a: true,\n});\n', 'f({\n  a: false,\n});\n', true],
  ['a.ts', 'f({\n  a: left,\n});\n', 'f({\n  a: right,\n});\n', true],
  ['a.ts', 'x = a[key];\n', 'x = (a as Record<string, any>)[key];\n', false],
  ['a.ts', 'x = a.b + 1;\n', 'x = (a.b as unknown as Map<K, V[]>[]) + 1;\n', false],
  ['a.ts', 'if (a) f(b);\n', 'if (a as boolean) f(b as B);\n', false],
  ['a.ts', 'x = a + b * c;\n', 'x = (a + b as number) * c;\n', true],
  ['a.ts', 'x = a?.b.c;\n', 'x = (a?.b as B).c;\n', true],
  ['a.ts', 'x = (a as string[])[0];\n', 'x = (a as string[])[1];\n', true],
  ['a.ts', 'x = (m as Map<K, V>).get(a) > 1;\n', 'x = (m as Map<K, V>).get(b) > 1;\n', true],
  ['a.ts', 'x = { a: left } as X;\n', 'x = { a: right } as X;\n', true],
  ['a.ts', 'const x: T = { a: left };\n', 'const x: T = { a: right };\n', true],
  ['a.ts', 'const x: T = { a: left };\n', 'const x: U = { a: left };\n', false],
  ['a.ts', 'function f(o: O = {}): A {\n', 'function f(o: O = {}): A | B {\n', false],
  ['a.ts', "say('saved as draft');\n", "say('saved as copy');\n", true],
  ['a.ts', 'x = `\n  select a as b\n`;\n', 'x = `\n  select a as c\n`;\n', true],
  ['a.py', 'def f(a: list[int]): return a[0]\n', 'def f(a: list[int]): return a[1]\n', true],
  ['a.js', "f('a', b);\n", 'f(\n  "a",\n  b,\n)\n', false],
  ['a.js', 'x = Math.round(n);\n', 'x = Math.floor(n);\n', true],
])('in %s, whether %j to %j may alter behaviour is %s', ([path, before, after, expected]) => {
  expect(partsOf([path, before, after]).length > 0).toBe(expected);
});

test('a rename across files is not searched, unless it contains a fix', () => {
  const declaration = (name, body = 'n + 1') => `function ${name}(n) {\n  return ${body};\n}\n`;
  const use = ['b.js', 'x = next(1);\n', 'x = following(1);\n'];
  expect(partsOf(['a.js', declaration('next'), declaration('following')], use)).toEqual([]);
  const parts = partsOf(['a.js', declaration('next'), declaration('following', 'n + 2')], use);
  expect(parts.map((part) => part.map(({ path }) => path))).toEqual([['a.js', 'b.js']]);
});

test('only shipped code is searched', () => {
  const others = [
    'README.md',
    'docs/conf.py',
    'tests/a.py',
    'yarn.lock',
    'benchmarks/a.py',
    'a.d.ts',
    'eslint.config.js',
  ];
  expect([...others, 'doc/man.go', 'src/readme.ts'].filter(mayBeShipped)).toEqual(['doc/man.go', 'src/readme.ts']);
  expect(['CHANGES.txt', 'docs/a.png', 'expected.txt', 'tests/a.md'].filter(isProse)).toEqual([
    'CHANGES.txt',
    'docs/a.png',
  ]);
});
