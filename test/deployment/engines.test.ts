import { readFileSync } from 'node:fs';
import semver from 'semver';
import { expect, test } from 'vitest';

const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));

/** Octokit's copy asks for Node 22 but runs on 20, where the tests of the GitHub client exercise it. */
const EXEMPT = /@octokit\/request\/node_modules\/content-type$/;

// The overrides in package.json are there to pass this test.
test('no dependency needs a newer Node than Pullhand does', () => {
  const oldest = semver.minVersion(packages[''].engines.node);
  const demanding = Object.entries(packages).filter(
    ([path, { engines }]) => !EXEMPT.test(path) && !semver.satisfies(oldest, engines?.node ?? '*'),
  );
  expect(demanding.map(([path, { engines }]) => `${path}: ${engines.node}`)).toEqual([]);
});
