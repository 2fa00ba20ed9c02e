import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { freeBranchName, usualBranchName } from '../../src/domain/git/branch-name.ts';
import { isInternalAddress, matchesHost, mayBeInternal } from '../../src/domain/network/hosts.ts';
import { isBranchName } from '../../src/domain/thread/commands.ts';

test('any title gives a legal branch name that is free', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme', maxLength: 200 }), (title) => {
      const first = usualBranchName(7, title);
      expect(first).toMatch(/^pullhand\/7-[a-z0-9]([a-z0-9-]{0,38}[a-z0-9])?$/);
      expect(freeBranchName(first, [first, `${first}-2/below`])).toBe(`${first}-3`);
    }),
  );
});

test('a branch name is accepted only if git accepts it', () => {
  const names = fc.string({ unit: fc.constantFrom(...'ab./-@{~ *', '.lock'), maxLength: 5 }).filter(isBranchName);
  fc.assert(
    fc.property(names, (name) => void execFileSync('git', ['check-ref-format', `refs/heads/${name}`])),
    { numRuns: 100 },
  );
});

test('a pattern matches whole names, and a port if it has one', () => {
  const allowed = ['a.test', '*.b.test', 'c.test:8443'];
  const asked = [
    ['A.test.', 1],
    ['x.y.b.test', 1],
    ['c.test', 8443],
    ['xa.test', 1],
    ['a.test.evil', 1],
    ['b.test', 1],
    ['c.test', 443],
  ];
  expect(asked.map(([host, port]) => matchesHost(allowed, host, port))).toEqual([
    true,
    true,
    true,
    false,
    false,
    false,
    false,
  ]);
});

test('an internal address must be listed by the operator, and a wildcard does not count', () => {
  const internal = [
    '127.0.0.2',
    '10.1.1.1',
    '172.16.0.1',
    '192.168.0.1',
    '169.254.1.1',
    '100.64.0.1',
    '0.0.0.0',
    '::1',
    '::',
    'fd00::1',
    'fe80::1',
    '::ffff:127.0.0.1',
  ];
  expect(internal.filter((address) => !isInternalAddress(address))).toEqual([]);
  expect(['198.51.100.1', '2001:db8::1'].filter(isInternalAddress)).toEqual([]);
  expect([['*'], ['*:80'], ['*', 'mirror']].map((operator) => mayBeInternal({ operator }, 'mirror', 80))).toEqual([
    false,
    false,
    true,
  ]);
});
