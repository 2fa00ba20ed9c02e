import { expect, test } from 'vitest';
import { outcomeOf, stageOutcomeOf } from '../../src/client/outcome.ts';

const PUBLISHED = {
  status: 'passed',
  check_result: 'passed',
  pr_url: 'https://a.test',
  pipeline: 'implement',
  mode: 'live',
};

test.for([
  [{}, 'passed'],
  [{ check_result: 'failed' }, 'check_failed'],
  [{ check_result: 'failed', status: 'running' }, 'running'],
  [{ check_result: null }, 'not_checked'],
  [{ check_result: null, pr_url: null }, 'passed'],
  [{ check_result: null, pr_url: null, pipeline: 'verify' }, 'not_checked'],
  [{ check_result: null, pr_url: null, mode: 'rl' }, 'not_checked'],
])('a run with %j is shown as %s', ([more, shown]) => expect(outcomeOf({ ...PUBLISHED, ...more })).toBe(shown));

test.for([
  ['passed', { check_result: 'failed' }, 'failed'],
  ['passed', { check_result: null }, 'not_checked'],
  ['failed', { check_result: 'passed' }, 'passed'],
  ['failed', { check_result: 'passed', status: 'failed' }, 'failed'],
  ['skipped', { check_result: null }, 'skipped'],
])('a check stage stored as %s, in a run with %j, is shown as %s', ([status, more, shown]) =>
  expect(stageOutcomeOf({ ...PUBLISHED, ...more }, { name: 'check', status })).toBe(shown),
);
