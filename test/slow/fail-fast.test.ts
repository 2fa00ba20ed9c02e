import { expect, test } from 'vitest';
import { bisected } from '../support/bisect.ts';

const node = (script: string, devDependencies: object) => ({
  start: { 'package.json': JSON.stringify({ scripts: { test: script }, devDependencies }) },
  source: (round: string, tax: number) => ({
    'price.js': `exports.round = Math.${round};\nexports.tax = ${tax};\n`,
  }),
  tests: (isNew: boolean) => ({
    'test/a.test.js': `const { round, tax } = require('../price.js');
const check = require('assert').equal;
describe('price', () => {
  it('tax', () => check(tax, 1));
${isNew ? "  it('up', () => check(round(2.5), 3));\n" : ''}});\n`,
  }),
});

const PROJECTS = {
  'mocha --bail': node('mocha --bail', { mocha: '10' }),
  'vitest --bail': node('vitest run --globals --bail=1', { vitest: '3', vite: '6' }),
  'pytest -x': {
    start: { '.github/pullhand.yml': 'setup: pip install pytest\ncheck: python -m pytest -x' },
    source: (round: string, tax: number) => ({ 'price.py': `import math\nGOT = {1: ${tax}, 3: math.${round}(2.5)}\n` }),
    tests: (isNew: boolean) => ({
      'test_a.py': `import pytest
from price import GOT
@pytest.mark.parametrize("n", [${isNew ? '1, 3' : '1'}])
def test_price(n):
    assert GOT[n] == n\n`,
    }),
  },
  'go test -failfast': {
    wanted: 'TestPrice/3',
    start: { 'go.mod': 'module price\ngo 1.21\n', '.github/pullhand.yml': 'check: go test -failfast ./...' },
    source: (round: string, tax: number) => ({
      'price.go': `package price\nvar Got = map[int]int{1: ${tax}, 3: ${round === 'ceil' ? 3 : 2}}\n`,
    }),
    tests: (isNew: boolean) => ({
      'price_test.go': `package price
import ("fmt"; "testing")
func TestPrice(t *testing.T) {
\tfor _, n := range []int{${isNew ? '1, 3' : '1'}} {
\t\tt.Run(fmt.Sprint(n), func(t *testing.T) { if Got[n] != n { t.Fatal(Got[n]) } })
\t}
}\n`,
    }),
  },
};

test.for(Object.keys(PROJECTS))('%s reaches the test on a commit where an earlier one fails', async (name) => {
  const { start, source, tests, wanted } = PROJECTS[name];
  const commits = [source('floor', 0), { ...source('floor', 1), ...tests(false) }];
  const options = {
    start: { ...start, ...source('ceil', 0) },
    env: process.env,
    test: wanted,
  };
  expect(await bisected(commits, tests(true), options)).toMatchObject({ subject: 'Commit 0 (#1)' });
});
