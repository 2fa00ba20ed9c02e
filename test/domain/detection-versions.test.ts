import fc from 'fast-check';
import semver from 'semver';
import { expect, test } from 'vitest';
import { TOOL_NAMES, type ToolName } from '../../src/domain/recipe/recipe.ts';
import { narrowed, toRange } from '../../src/domain/recipe/versions.ts';

test.for<[ToolName, string, string | undefined]>([
  ['node', 'v20\n', '20'],
  ['node', '20.x', '20'],
  ['node', 'lts/iron', '20'],
  ['node', '>= 18', '>=18'],
  ['node', '^18.18.0 || >=22', '^18.18.0 || >=22'],
  ['rust', 'stable', '*'],
  ['rust', 'nightly-2024-01-01', undefined],
  ['python', '3.12', '3.12'],
  ['python', '>=3.9,<4', '>=3.9 <4'],
  ['python', '>=2.7, !=3.0.*', '>=2.7'],
  ['python', '>3.8', '>3.8.0'],
  ['python', '==3.11.*', '3.11'],
  ['python', '~=3.10', '^3.10'],
  ['python', '~=3.10.2', '~3.10.2'],
  ['python', 'pypy3.10', undefined],
  ['java', '1.8', '8'],
  ['java', 'temurin-17', '17'],
  ['java', '21.0.2-tem', '21'],
  ['java', '>=17', '>=17'],
  ['go', 'go1.22.3', '1.22.3'],
  ['ruby', 'ruby-3.3.0', '3.3.0'],
  ['ruby', '~> 3.1', '^3.1'],
  ['php', '^7.4|^8.0', '^7.4 || ^8.0'],
  ['node', '', undefined],
  ['node', '20; reboot', undefined],
  ['node', 'other-channel::nodejs', undefined],
])('%s %j is %j', ([tool, written, range]) => {
  expect(toRange(tool, written)).toBe(range);
});

test('any text gives a plain range or nothing', () => {
  const piece = fc.constantFrom(...'0138.x*<>=~^!|, -v;$', 'lts/', 'rc', '99999999999999999');
  fc.assert(
    fc.property(fc.constantFrom(...TOOL_NAMES), fc.string({ unit: piece }), (tool, written) => {
      const range = toRange(tool, written) ?? '*';
      expect(range).toMatch(/^[\d .*<>=^~|-]+$/);
      expect(semver.validRange(range)).not.toBeNull();
    }),
  );
});

test('a narrowed range allows exactly what both ranges allow', () => {
  const version = fc.array(fc.nat(3), { minLength: 3, maxLength: 3 }).map((parts) => parts.join('.'));
  const comparison = fc
    .tuple(fc.constantFrom('', '>=', '<', '^', '~'), fc.constantFrom('1', '2', '1.2', '2.1.1'))
    .map((parts) => parts.join(''));
  const range = fc.array(comparison, { minLength: 1, maxLength: 2 }).map((parts) => parts.join(' || '));
  fc.assert(
    fc.property(range, range, version, (one, other, candidate) => {
      const both = narrowed(one, other);
      expect(both !== undefined && semver.satisfies(candidate, both)).toBe(
        semver.satisfies(candidate, one) && semver.satisfies(candidate, other),
      );
    }),
  );
});
