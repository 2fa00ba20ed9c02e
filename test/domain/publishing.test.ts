import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { withoutIssueLink } from '../../src/domain/comments/pull-request.ts';
import { commitMessage } from '../../src/domain/git/commit-message.ts';
import { isLeftover, leftoversOf } from '../../src/domain/git/leftovers.ts';
import { withPublicAddresses } from '../../src/domain/network/mirror-addresses.ts';
import { PIPELINE_OPTIONS } from '../../src/domain/pipelines/pipelines.ts';
import { slotLimits } from '../../src/domain/run/admission.ts';
import { AUTOMATION } from '../../src/domain/run/automations.ts';
import { lacksOnlySecrets } from '../../src/domain/thread/missing-secrets.ts';

describe("a commit's body", () => {
  const run = { repo: { fullName: 'a/b' }, issue: 7, origin: {} };
  const bodyOf = (build, templates = []) =>
    commitMessage(run, { builds: [{ title: 'Title', ...build }] }, {}, templates).replace(
      /^Title\n\n|\n*Requested in #7\.$/g,
      '',
    );

  test.for([
    'Export it from __init__.py.',
    'Take *args and **kwargs, as 2**8 and 2**9 do.',
    'Match src/**/a and b/**/c.',
  ])('keeps the marks in %j', (summary) => expect(bodyOf({ summary })).toBe(summary));

  test("has the summary's opening, and nothing of the template or the caveats", () => {
    const template = '## Description\n\nPlease describe it.\n\nFixes #\n\n## Checklist\n\n- [ ] Tests\n';
    const summary =
      '## Description\n\nPlease describe it.\n\nFixes #7\n\nSums were **wrong**:\n\n- for zero\n\nI could not try Windows.\n\n## Checklist\n\n- [x] Tests';
    expect(bodyOf({ summary }, [template])).toBe('Sums were wrong:\n\n- for zero');
  });

  test('skips a heading in bold, and keeps a whole list', () => {
    expect(bodyOf({ summary: '**Summary**\n\nIt crashed:\n\n- a\n\n- b\n\nUntried.' })).toBe('It crashed:\n\n- a\n- b');
  });

  test("is the builder's own, if it wrote one", () => {
    expect(bodyOf({ summary: 'Long.', commit_message: 'One.\n\nMatch \\d\\.' })).toBe('One.\n\nMatch \\d\\.');
  });
});

test.for([
  ['Why.\n\nFixes #7\n\nMore.', 'Why.\n\nMore.'],
  ['Why.\n\nFixes # (issue)\n\nMore.', 'Why.\n\nMore.'],
  ['Why.\n\n## Issue\n\n- Closes: #7.\n\n## Tests\n\nNone.', 'Why.\n\n## Tests\n\nNone.'],
  ['## Why\n\nResolves #7\n\nBecause.', '## Why\n\nBecause.'],
  ['Why.\n\n- [x] Closes #7\n- [ ] Docs', 'Why.\n\n- [ ] Docs'],
  ['This PR fixes #7.\n\nWhy.', 'Why.'],
  ['Fixes #70', 'Fixes #70'],
  ['Fixes #7 for good.', 'Fixes #7 for good.'],
])('the account %j loses only its own link to the issue', ([account, expected]) => {
  expect(withoutIssueLink(account, 7)).toBe(expected);
});

describe("the check's leftovers", () => {
  test('cover new files of the same type in a folder that it made, and no others', () => {
    const leftovers = leftoversOf(['coverage/src/a.html', 'junit.xml', 'src/out.log'], ['coverage/']);
    const paths = ['coverage/b.html', 'junit.xml', 'coverage/notes.md', 'other.xml', 'src/new.log', 'coverage2/a.html'];
    expect(paths.filter((path) => isLeftover(leftovers, path))).toEqual(['coverage/b.html', 'junit.xml']);
  });

  test('always cover the files that were seen', () => {
    const path = fc.stringMatching(/^(out\/|src\/)?([a-c]\/)?[a-c]{1,2}(\.[a-b])?$/);
    fc.assert(
      fc.property(fc.array(path), (files) => files.every((file) => isLeftover(leftoversOf(files, ['out/']), file))),
    );
  });
});

const HASH = `ab/cd/${'e'.repeat(60)}`;
test.for([
  ['"https://mirror.test:8443/npm/@a/b/-/b-1.0.0.tgz",', '"https://registry.npmjs.org/@a/b/-/b-1.0.0.tgz",'],
  ['"https://mirror.test:8443/n/@a/b/-/@a/b-1.0.0.tgz"', '"https://registry.npmjs.org/@a/b/-/b-1.0.0.tgz"'],
  ['"http://mirror.test:8443/x/y/c/-/c-2.0.0.tgz#abc1"', '"https://registry.npmjs.org/c/-/c-2.0.0.tgz#abc1"'],
  ['{ registry = "https://mirror.test:8443/pypi/simple/" }', '{ registry = "https://pypi.org/simple" }'],
  [`"https://mirror.test:8443/p/${HASH}/a.whl"`, `"https://files.pythonhosted.org/packages/${HASH}/a.whl"`],
  ['"https://mirror.test:8443/unknown/a.zip"', '"https://mirror.test:8443/unknown/a.zip"'],
  ['"https://other.test/c/-/c-2.0.0.tgz"', '"https://other.test/c/-/c-2.0.0.tgz"'],
])("a lock file's %s becomes %s", ([text, expected]) => {
  expect(withPublicAddresses(text, ['mirror.test:8443'])).toBe(expected);
});

const step = (output, header = '') => `##[group]Run it\n${header}\n##[endgroup]\n${output}\n##[error]Failed.\n`;
const FAILED_TEST = 'TAP version 13\nnot ok 1 - answers 401 Unauthorized\n1..1';
test.for([
  ['an input that is empty', step('Input required and not supplied: token'), true],
  ['a read-only token', step('HttpError: Resource not accessible by integration'), true],
  ['a variable that is empty', step("KeyError: 'DEPLOY_KEY'", 'env:\n  DEPLOY_KEY: '), true],
  ['a compiler error beside an empty variable', step('a.ts:1:1: error', 'env:\n  DEPLOY_KEY: '), false],
  ['a failing test about access', step(FAILED_TEST), false],
  ['a missing token', step('Error: Missing NPM_TOKEN'), true],
  ['a package that is named like one', step('npm error Missing: js-tokens@9.0.0 from lock file'), false],
  ['a module that is named like one', step("No module named 'tokenizers'"), false],
  ["a linter's rule", step('a.py:1:1: E401 Multiple imports on one line'), false],
  ['another failure too', step('npm error code E401') + step('a.ts:1:1: error'), false],
  ['a run that had the secrets', `Secret source: Actions\n${step('npm error code E401')}`, false],
])("for %s, whether a job lacked only Dependabot's secrets", ([, log, expected]) => {
  expect(lacksOnlySecrets(log)).toBe(expected);
});

test('automations leave slots to people, and can still run where there is only one', () => {
  const limits = { runsPerUser: 3, runsPerRepo: 10, runs: 20 };
  expect([slotLimits(limits, 'writer'), slotLimits(limits, AUTOMATION)]).toEqual([
    [3, 10, 20],
    [3, 7, 15],
  ]);
  expect(slotLimits({ runsPerUser: 1, runsPerRepo: 2, runs: 1 }, AUTOMATION)).toEqual([1, 1, 1]);
});

test("no two pipelines share an option's name", () => {
  const names = PIPELINE_OPTIONS.map(({ name }) => name);
  expect(names).toEqual([...new Set(names)]);
});
