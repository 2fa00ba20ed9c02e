import { describe, test } from 'vitest';
import { describeCause } from '../../src/domain/comments/reproduction.ts';
import { bisected as bisectedFrom } from '../support/bisect.ts';
import { nodeSuite } from '../support/changes.ts';

const rounding = (how) => ({ 'price.js': `exports.round = (n) => Math.${how}(n);\n` });
const ROUNDS = "test('halves', () => assert.equal(require('./price.js').round(2.5), 3));";
const OLD = "test('old', () => {});";
const START = {
  '.github/pullhand.yml': 'setup: ""\ncheck: node --test',
  'a.test.js': nodeSuite(OLD),
  ...rounding('round'),
};

const bisected = (commits, uncommitted, flags = {}) => bisectedFrom(commits, uncommitted, { start: START, ...flags });

describe.concurrent('bisect', () => {
  test('runs a test from a file that old commits have in another form, and names the last good release', async ({
    expect,
  }) => {
    const later = ["require('./helper.js');", OLD];
    const commits = [{ 'a.txt': '' }, rounding('floor'), { 'helper.js': '', 'a.test.js': nodeSuite(...later) }];
    expect(await bisected(commits, { 'a.test.js': nodeSuite(...later, ROUNDS) })).toMatchObject({
      status: 'reproduced',
      subject: 'Commit 1 (#2)',
      pull: 2,
      release: { name: 'v1.0', passes: true },
    });
  });

  test('brings along the data that a test reads', async ({ expect }) => {
    const test = "test('data', () => assert.equal(require('./price.js').round(require('./fixtures/n.json')), 3));";
    const commits = [rounding('floor'), { 'fixtures/n.json': '2.5' }];
    expect((await bisected(commits, { 'b.test.js': nodeSuite(test) })).subject).toBe('Commit 0 (#1)');
  });

  test('blames no commit that only changed the data, or that brought a namesake of the test', async ({ expect }) => {
    const test = "test('data', () => assert.equal(require('./price.js').round(require('./fixtures/n.json')), 3));";
    const data = [{ ...rounding('floor'), 'fixtures/n.json': '3' }, { 'fixtures/n.json': '2.5' }];
    expect((await bisected(data, { 'b.test.js': nodeSuite(test) })).subject).toBe('Commit 0 (#1)');

    const suite = (name, body) => `require('node:test').describe('${name}', () => {\n${body}\n});`;
    const round = suite('round', "  test('halves', () => {});");
    const tax = (more) => suite('tax', `  const { tax } = require('./tax.js');\n  test('whole', () => tax(2));${more}`);
    const commits = [
      { 'a.test.js': nodeSuite(round) },
      { 'tax.js': 'exports.tax = Math.floor;', 'a.test.js': nodeSuite(round, tax('')) },
    ];
    const added = nodeSuite(round, tax("\n  test('halves', () => assert.equal(tax(2.5), 3));"));
    expect(await bisected(commits, { 'a.test.js': added })).toMatchObject({ status: 'reproduced', culprit: null });
  });

  test('says which of two tests the culprit broke', async ({ expect }) => {
    const commits = [{ ...rounding('floor'), 'c.js': 'module.exports = 1;' }, { 'c.js': 'module.exports = 2;' }];
    const tests = nodeSuite(ROUNDS, "test('c', () => assert.equal(require('./c.js'), 1));");
    expect(describeCause(await bisected(commits, { 'b.test.js': tests }))).toMatch(/Commit 1.*Only `[^`]*c` passes/);
  });

  test('gives a range where a commit fails in another way', async ({ expect }) => {
    const commits = [rounding('nothing'), { ...rounding('floor'), 'b.test.js': nodeSuite(ROUNDS) }];
    expect(await bisected(commits, {}, { test: 'halves', good: 'v1.0' })).toMatchObject({
      culprit: null,
      suspects: 2,
      end: 'unknown_between',
    });
  });

  test.for([
    [
      'needs a change to the source',
      { ...rounding('floor'), 'b.test.js': nodeSuite(ROUNDS) },
      /passes.*Only test files/,
    ],
    ['uses what does not exist', { 'b.test.js': nodeSuite(ROUNDS.replace('.round', '.ceil')) }, /does not exist/],
    ['does not load', { 'b.test.js': 'require("./missing.js");' }, /does not build or load/],
    ['breaks another', { 'a.test.js': nodeSuite("test('old', () => assert(false));", ROUNDS) }, /other tests/],
  ])('a test that %s reproduces nothing', async ([, files, reason], { expect }) => {
    expect(await bisected([], files)).toMatchObject({
      status: 'not_reproduced',
      reason: expect.stringMatching(reason),
    });
  });

  test('a test that fails in another way each time is flaky, and is not bisected', async ({ expect }) => {
    const random =
      "test('luck', () => assert.fail(Array.from({ length: 20 }, () => (Math.random() < 0.5 ? 'up' : 'down')).join(' ')));";
    const { status, trials } = await bisected([rounding('floor')], { 'b.test.js': nodeSuite(random) });
    expect([status, trials]).toEqual(['flaky', undefined]);
  });
});
