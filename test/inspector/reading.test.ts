import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readableDiff } from '../../src/domain/git/changes.ts';
import { changedSettings, settingText } from '../../src/inspector/environments/settings.ts';
import { duration } from '../../src/inspector/format.ts';
import { subjectOf } from '../../src/inspector/run/calls.ts';
import { scaleOf } from '../../src/inspector/run/spans.ts';

test('a timeline keeps its order, and gives work at least two thirds of its width however long the waits', () => {
  const stretch = fc.record({ work: fc.integer({ min: 1000, max: 1e6 }), wait: fc.integer({ min: 1, max: 1e9 }) });
  fc.assert(
    fc.property(fc.array(stretch, { minLength: 1, maxLength: 20 }), (stretches) => {
      let time = 0;
      const waits = stretches.map(({ work, wait }) => {
        time += work + wait;
        return { from: time - wait, to: time };
      });
      const { place, timeAt } = scaleOf({ from: 0, to: time }, waits);
      const places = [0, ...waits.flatMap(({ from, to }) => [from, to])].map(place);
      expect(places).toEqual(places.toSorted((a, b) => a - b));
      expect(waits.reduce((sum, { from, to }) => sum + place(to) - place(from), 0)).toBeLessThan(0.334);
      for (const share of [0, 0.3, 0.8, 1]) expect(place(timeAt(share))).toBeCloseTo(share);
    }),
  );
});

test('a command is read from its tool call, even if the ledger has truncated the input', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), fc.nat(), (command, seed) => {
      const input = JSON.stringify({ command });
      expect(subjectOf('bash', input)).toBe(command);
      const opening = '{"command":"'.length;
      const cut = input.slice(0, opening + (seed % (input.length - opening)));
      expect(command.startsWith(subjectOf('bash', cut))).toBe(true);
    }),
  );
  expect([subjectOf('bash', 'not JSON'), subjectOf('constructor', '{}')]).toEqual(['not JSON', '{}']);
});

test("an environment's form gives only what was changed, and names a line that it cannot read", () => {
  const earlier = { port: 5432, env: { KEY: 'two\nlines' } };
  const typed = (fields) =>
    changedSettings('container', (name) => settingText({ ...earlier, ...fields }[name.split('/')[1]]), earlier);
  expect(typed({ variables: ' A = 1=2\r\n\r\nB=\r\n', image: ' valkey ' })).toEqual({
    image: 'valkey',
    variables: { A: ' 1=2', B: '' },
  });
  expect(() => typed({ env: 'A=1\nB' })).toThrow('Write “B” as NAME=VALUE');
});

test('a diff past its limit leaves out whole files, and counts them', () => {
  const file = (name, lines) => `diff --git a/${name} b/${name}\n${'+diff --git \n'.repeat(lines)}`;
  expect(readableDiff(file('a', 1) + file('b', 100) + file('c', 1), 200)).toEqual({
    diff: file('a', 1) + file('c', 1),
    omitted_files: 1,
  });
});

test.for([
  [-5, '0.0 s'],
  [9960, '10 s'],
  [59_600, '1 min'],
  [3_725_000, '1 h 2 min'],
  [7 * 86_400_000, '7 d'],
])('%i ms read as %s', ([ms, text]) => expect(duration(ms)).toBe(text));
