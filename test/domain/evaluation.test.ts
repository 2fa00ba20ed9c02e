import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chanceOfSplit, intervalOf } from '../../src/domain/evaluation/statistics.ts';
import { passesIn } from '../../src/domain/evaluation/task.ts';

test('21 resolved of 30 means 52 to 83%', () => {
  expect(intervalOf(21, 30).map((rate) => Math.round(rate * 100))).toEqual([52, 83]);
});

test('an interval holds its rate, and narrows with more tasks', () => {
  fc.assert(
    fc.property(fc.nat(200), fc.nat(200), (resolved, unresolved) => {
      const tasks = resolved + unresolved;
      fc.pre(tasks > 0);
      const [low, high] = intervalOf(resolved, tasks);
      const [moreLow, moreHigh] = intervalOf(resolved * 4, tasks * 4);
      expect([0, low, resolved / tasks, high, 1]).toEqual([0, low, resolved / tasks, high, 1].sort((a, b) => a - b));
      expect(moreHigh - moreLow).toBeLessThan(high - low);
    }),
  );
});

test.each([
  [0, 0, 1],
  [5, 0, 0.0625],
  [0, 6, 0.03125],
  [8, 2, 0.109375],
  [3, 3, 1],
])('a split of %i to %i has the chance %f', (one, other, chance) => {
  expect(chanceOfSplit(one, other)).toBeCloseTo(chance, 10);
});

test.each([
  ['test_a (app.tests.Case)', true],
  ['test_a (app.tests.Case.test_a)', true],
  ['test_a (app.tests.Other)', false],
  ['t.py::test_b[one', true],
  ['t.py::test_b[two', false],
  ['test_c', true],
  ['test_b', false],
  ['t.py::test_skipped', false],
  ['absent', false],
])("SWE-bench's name %s passes: %s", (name, passes) => {
  const tests = Object.entries({
    'app.tests.Case.test_a': 'passed',
    't.py::test_b[one word]': 'passed',
    't.py::test_b[two words]': 'failed',
    't.py::test_c': 'passed',
    't.py::test_skipped': 'skipped',
  }).map(([name, status]) => ({ name, status }));
  expect(passesIn({ tests: { tests } })(name)).toBe(passes);
});
