import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mayHold } from '../../src/domain/evidence/declarations.ts';
import { readJunit } from '../../src/domain/reports/junit.ts';
import { REPORT_LIMITS } from '../../src/domain/reports/limits.ts';
import { readResults } from '../../src/domain/reports/read.ts';
import { combineReports } from '../../src/domain/reports/report.ts';

const read = (traces) =>
  readResults({
    script: '',
    output: '',
    workspace: '/workspace',
    hookFiles: [],
    files: [],
    globs: [],
    problems: [],
    ...traces,
  });
const readXml = (text: string, more = {}) => read({ files: [{ path: 'junit.xml', text }], ...more });
const statusesOf = (run) => Object.fromEntries(run.tests.map(({ name, status }) => [name, status]));

const escaped = (text: string) => text.replace(/[<>&"]/g, (character) => `&#${character.codePointAt(0)};`);
const CHILDREN = { passed: '', failed: '<failure message="no"/>', skipped: '<skipped/>' };

const FORMATS = {
  junit: (tests) => {
    const cases = tests.map(({ name, status }) => `<testcase name="${escaped(name)}">${CHILDREN[status]}</testcase>`);
    return `<testsuite>${cases.join('')}</testsuite>`;
  },
  tap: (tests) => {
    const points = tests.map(({ name, status }, index) => {
      const title = `${name.replace(/[\\#]/g, '\\$&')}.`;
      return `${status === 'failed' ? 'not ' : ''}ok ${index + 1} - ${title}${status === 'skipped' ? ' # SKIP' : ''}\n`;
    });
    return `TAP version 14\n${points.join('')}1..${tests.length}`;
  },
  hook: (tests) => [{ runner: 'Jest' }, ...tests, { end: true }].map((event) => JSON.stringify(event)).join('\n'),
};
const READERS = {
  junit: readXml,
  tap: (output) => read({ output }),
  hook: (text) => read({ hookFiles: [{ path: '1.jsonl', text }] }),
};

const anyTests = fc.array(
  fc.record({
    name: fc.oneof(fc.string(), fc.constantFrom('a', '__proto__', '<b>&amp;', '123', 'é # TODO')),
    status: fc.constantFrom('passed', 'failed', 'skipped'),
  }),
  { minLength: 1 },
);

describe.for(['junit', 'tap', 'hook'] as const)('%s', (format) => {
  test('keeps every result, in order', () => {
    fc.assert(
      fc.property(anyTests, (tests) => {
        const run = READERS[format](FORMATS[format](tests));
        expect(run?.tests.map(({ status }) => status)).toEqual(tests.map(({ status }) => status));
        expect(run?.isComplete).toBe(true);
      }),
    );
  });

  test('is never complete when it is cut off', () => {
    fc.assert(
      fc.property(anyTests, fc.nat(), (tests, cut) => {
        const text = FORMATS[format](tests);
        expect(READERS[format](text.slice(0, cut % text.length))?.isComplete).not.toBe(true);
      }),
    );
  });
});

test('any text is read without an error, and names stay within the length limit', () => {
  const line = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom(
      ...[
        'TAP version 13',
        '1..2',
        'ok 1',
        'not ok 2 - a {',
        '}',
        '    ok 1 - b',
        '  ---',
        '  a: *b',
        '  ...',
        'Bail out!',
      ],
      ...[
        '# Subtest: a',
        'pragma +strict',
        'running 1 test',
        'test a ... FAILED',
        '---- a stdout ----',
        'test result: ',
      ],
      ...['=== RUN   A', '--- FAIL: A (0.00s)', 'FAIL\ta\t1s', 'bun test v1', '(fail) a', 'Ran 1 test across 1 file.'],
      ...[
        '<testsuite>',
        '</testsuite>',
        '<testcase/>',
        '{"runner":"Jest"}',
        '{"status":"failed","name":1}',
        '{"end":1}',
      ],
      `not ok 1 - ${'x'.repeat(5000)}`,
    ),
  );
  fc.assert(
    fc.property(fc.array(line, { maxLength: 30 }), (lines) => {
      const text = lines.join('\n');
      const hookFiles = ['1.jsonl', '1.go.log'].map((path) => ({ path, text }));
      for (const { name } of read({ output: text, hookFiles, files: [{ path: 'a.xml', text }] })?.tests ?? []) {
        expect(name).toMatch(new RegExp(`^\\P{Cc}{1,${REPORT_LIMITS.nameLength}}$`, 'u'));
      }
    }),
  );
});

describe('JUnit XML', () => {
  test('prefixes names with their suites, and unescapes them only once', () => {
    const run = readXml(`\ufeff<?xml version="1.0"?><testsuites><testsuite name="a"><testsuite name="b">
      <testcase classname="b" name="1 &lt; 2 &amp;lt; &#xe9;"><error message="sum was -1"><![CDATA[<!DOCTYPE html>]]></error></testcase>
      <testcase name="007"><flakyFailure/></testcase></testsuite></testsuite></testsuites>`);
    expect(run?.tests).toEqual([
      { name: 'a > b > 1 < 2 &lt; é', status: 'failed', message: 'sum was -1\n<!DOCTYPE html>' },
      { name: 'a > b > 007', status: 'passed', isFlaky: true },
    ]);
  });

  test.for([
    '<!DOCTYPE a [<!ENTITY b "c">]><testsuite><testcase name="&b;"/></testsuite>',
    '<!DOCTYPE a SYSTEM "a.dtd"><testsuite><testcase name="a"/></testsuite>',
    '<testsuite><testcase name="a"></testsuite>',
    '<coverage><testcase name="a"/></coverage>',
    `${'<testsuite>'.repeat(1000)}<testcase name="a"/>${'</testsuite>'.repeat(1000)}`,
  ])('is not recognised if it is invalid (%#)', (xml) => expect(readJunit(xml)).toBeUndefined());

  test.for(['failures="1"', 'errors="1"'])('with %s and one test that passed is incomplete', (total) => {
    expect(readXml(`<testsuite ${total}><testcase name="a"/></testsuite>`)?.isComplete).toBe(false);
  });

  test('may have totals that count subtests, or several failures of one test', () => {
    const xml = '<testsuite tests="5" failures="2"><testcase name="a"><failure/><failure/></testcase></testsuite>';
    expect(readXml(xml)?.isComplete).toBe(true);
  });

  test('cannot hide failures that the output counts', () => {
    const more = { globs: ['*.xml'], output: '3 examples, 1 failure' };
    expect(readXml('<testsuite><testcase name="a"/></testsuite>', more)?.isComplete).toBe(false);
  });
});

test("Gradle's old reports count only for tasks that it calls up to date", () => {
  const text = '<testsuite><testcase name="a"/></testsuite>';
  const files = ['', 'libs/one/', 'two/'].map((at) => ({
    path: `${at}build/test-results/test/TEST-A.xml`,
    text,
    isStale: true,
  }));
  const run = read({
    files,
    output: '> Task :test UP-TO-DATE\n> Task :libs:one:test UP-TO-DATE\n> Task :two:jar UP-TO-DATE',
  });
  expect(statusesOf(run)).toEqual({ a: 'passed', 'libs/one > a': 'passed' });
});

test('temporary paths and memory addresses are removed from names', () => {
  const tests = [{ name: 'reads[/tmp/a1b2/c-<A object at 0x7f3a9c0012d0>]', status: 'passed' }];
  expect(READERS.hook(FORMATS.hook(tests))?.tests[0]?.name).toBe('reads[/tmp/… object at …>]');
});

test('over the limit on tests, only the totals are kept, and a problem names the limit', () => {
  const tests = Array(REPORT_LIMITS.tests + 1).fill({ name: 'a', status: 'passed' });
  expect(combineReports([{ runner: 'TAP', tests }])).toMatchObject({
    tests: [],
    counts: { passed: REPORT_LIMITS.tests + 1 },
    isComplete: false,
    problems: [expect.stringContaining('more than 500,000 tests')],
  });
});

test('TAP may have several streams and subtests, and a stray "ok" is not TAP', () => {
  const output =
    '1..1\n# Subtest: a\n    not ok 1 - b\n    1..1\nnot ok 1 - a\nnoise\nok 1 - c\nnot ok 2 - d # TODO\n1..2';
  expect(statusesOf(read({ output }))).toEqual({ 'a > b': 'failed', c: 'passed', d: 'skipped' });
  expect(read({ output: 'ok\nok 200\n' })).toBeUndefined();
  expect(read({ output: '1..2\nok 1\nBail out!' })?.isComplete).toBe(false);
});

test.for([
  ['RSpec', '6 examples, 2 failures, 1 pending'],
  ['Minitest', '6 runs, 9 assertions, 1 failures, 1 errors, 1 skips'],
  ['PHPUnit', 'Tests: 6, Assertions: 9, Errors: 1, Failures: 1, Skipped: 1.'],
  ['pytest', '==== 2 failed, 3 passed, 1 skipped, 4 warnings in 0.12s ===='],
  ['unittest', 'Ran 6 tests in 0.001s\n\nFAILED (failures=1, errors=1, expected failures=1)'],
  ['Maven', '[ERROR] Tests run: 6, Failures: 1, Errors: 1, Skipped: 1'],
])("%s's totals are read from its output", ([runner, output]) => {
  const counts = { passed: 3, failed: 2, skipped: 1 };
  expect(read({ output })).toMatchObject({ runners: [runner], tests: [], counts, isComplete: false });
});

test.for([
  ['unittests src/lib.rs', 'sample src/lib.rs', 'src/sum.rs'],
  ['unittests', 'sample unittests', 'src/sum.rs'],
  ['tests/more.rs', 'tests/more.rs', 'tests/more.rs'],
])('the tests under the Cargo heading "Running %s" are named after %s, and traced to %s', ([heading, target, path]) => {
  const output = [
    `     Running ${heading} (target/debug/deps/sample-838af148e8fbb16c)`,
    'running 1 test',
    'test tests::adds ... ok',
    'test result: ok. 1 passed; 0 failed; 0 ignored; 0 measured; 0 filtered out',
  ].join('\n');
  const tests = read({ output })?.tests ?? [];
  expect(tests.map(({ name }) => name)).toEqual([`${target} > tests::adds`]);
  expect(['src/sum.rs', 'tests/more.rs'].filter((file) => mayHold(file, tests[0]))).toEqual([path]);
});
