import fc from 'fast-check';
import { expect, test } from 'vitest';
import { whyNotWritable } from '../../src/domain/git/writable-paths.ts';
import { stageNamesOf } from '../../src/domain/pipelines/pipelines.ts';
import { isTestFile } from '../../src/domain/project/test-files.ts';
import { sequenceOf } from '../../src/domain/run/custom-steps.ts';
import { parseComment } from '../../src/domain/thread/comment-grammar.ts';

const STEPS = [
  { name: 'lint', phase: 'post-agent', run: 'true' },
  { name: 'warm', phase: 'pre-agent', run: 'true' },
];

test('custom steps take their places by phase, and a sequence leaves other pipelines as they are', () => {
  expect(sequenceOf('revise', STEPS, undefined).join(' ')).toBe('context warm build lint check publish finalize');
  expect(sequenceOf('tests', [], ['context', 'build', 'publish', 'finalize'])).toEqual(stageNamesOf('tests'));
});

test.for([
  ['context biuld publish finalize', /nearest is `build`/],
  ['context build finalize', /is missing `publish`/],
  ['context publish build finalize', /`publish` before `build`/],
  ['context review build publish finalize', /no `plan`/],
  ['lint context build publish finalize', /must begin/],
  ['context build lint lint publish finalize', /twice/],
])('the sequence "%s" is refused with its cause', ([sequence, cause]) => {
  expect(() => sequenceOf('implement', STEPS, sequence.split(' '))).toThrow(cause);
});

test('any sequence is refused, or keeps the stages in their order', () => {
  const middle = fc.shuffledSubarray(['plan', 'review', 'build', 'check', 'publish', 'lint', 'warm']);
  let accepted = 0;
  fc.assert(
    fc.property(middle, (names) => {
      let sequence = [];
      try {
        sequence = sequenceOf('implement', STEPS, ['context', ...names, 'finalize']);
      } catch (error) {
        expect(error.code).toBe('InvalidStepSequence');
        return;
      }
      accepted++;
      expect(sequence.filter((name) => !['lint', 'warm'].includes(name)).join(' ')).toMatch(
        /^context (plan (review )?)?build (check )?publish finalize$/,
      );
    }),
    { numRuns: 2000 },
  );
  expect(accepted).toBeGreaterThan(0);
});

test('a generated path is writable only if every part of it is plain', () => {
  const plain = ['test', 'a.js', '.github', 'ü b'];
  const odd = ['', '.', '..', '.git', '.GIT', '.git.', 'git~1', 'a\\b', 'a\nb'];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...plain, ...odd), { minLength: 1, maxLength: 4 }), (parts) => {
      expect(!whyNotWritable(parts.join('/'), new Map())).toBe(parts.every((part) => plain.includes(part)));
    }),
  );
  expect(whyNotWritable('out/a.js', new Map([['out', '120000']]))).toMatch(/link/);
});

test('test files are recognised by their names', () => {
  const tests = ['tests/a.py', 'a_test.go', 'src/a.spec.ts', 'test_a.py', 'src/ParserTest.java'];
  expect([...tests, 'src/latest.ts', 'contest/a.js', 'attest.py'].filter(isTestFile)).toEqual(tests);
});

test('tests is a command only with its slash', () => {
  expect(['/tests', 'tests'].map((word) => parseComment(`@my-bot ${word}`, 'my-bot').command)).toEqual([
    'tests',
    undefined,
  ]);
});
