import { type FinalResults, Parser, type Result } from 'tap-parser';
import { REPORT_LIMITS } from './limits.ts';
import { CUT_OFF, MALFORMED, nameOf, type OutputReader, type Report } from './report.ts';
import type { TestResult } from './results.ts';

const VERSION = /^TAP version \d+$/;
const PLAN = /^1\.\.\d+(?: #.*)?$/;
const TEST_POINT = /^(?:not )?ok(?: (?! *\t)|$)/;
const MAX_DIAGNOSTIC_LINES = 100;
const TOO_DEEP = ' '.repeat(4 * REPORT_LIMITS.depth);

/** Cuts the output into streams. Without a version or a plan, a line that begins with "ok" is not taken for TAP. */
function streamsOf(lines: string[]): string[][] {
  const streams: { lines: string[]; hasVersion: boolean; hasPlan: boolean; hasTests: boolean; isOver: boolean }[] = [];
  for (const line of lines) {
    const isVersion = VERSION.test(line);
    const isPlan = PLAN.test(line);
    const isTest = TEST_POINT.test(line);
    let stream = streams.at(-1);
    const beginsAnother = isPlan ? !stream || stream.hasPlan : isTest && (!stream || stream.isOver);
    if (isVersion || beginsAnother) {
      stream = { lines: [], hasVersion: isVersion, hasPlan: false, hasTests: false, isOver: false };
      streams.push(stream);
    }
    if (!stream || line.startsWith(TOO_DEEP)) continue;
    stream.lines.push(line);
    stream.hasPlan ||= isPlan;
    stream.hasTests ||= isTest;
    stream.isOver ||= isPlan && stream.hasTests;
  }
  return streams
    .filter(({ hasVersion, hasPlan, hasTests }) => hasVersion || (hasPlan && hasTests))
    .map((stream) => stream.lines);
}

/** The time to parse a block of YAML grows faster than its length, so only its start is kept. */
function withShortDiagnostics(lines: string[]): string[] {
  let indent: string | undefined;
  let length = 0;
  return lines.filter((line) => {
    if (indent !== undefined && line !== `${indent}...` && (line === '' || line.startsWith(indent))) {
      length++;
      return length <= MAX_DIAGNOSTIC_LINES;
    }
    indent = line.match(/^( +)---$/)?.[1];
    length = 0;
    return true;
  });
}

function messageOf(diagnostics: Record<string, unknown> | null): string {
  return ['message', 'error', 'operator', 'expected', 'actual', 'stack']
    .filter((key) => ['string', 'number', 'boolean'].includes(typeof diagnostics?.[key]))
    .map((key) => `${key}: ${diagnostics?.[key]}`)
    .join('\n');
}

function resultOf({ ok, skip, todo, name, diag }: Result): TestResult {
  if (todo || (ok && skip)) return { name, status: 'skipped' };
  return ok ? { name, status: 'passed' } : { name, status: 'failed', message: messageOf(diag) };
}

function readStream(lines: string[]): Report {
  const isNode = lines.some((line) => line.startsWith('# duration_ms '));
  // Tape names an assertion "should be equal", and gives the name of its test in a comment before it.
  const isTape = !isNode && lines.some((line) => /^# pass {2}\d+$/.test(line));
  const report: Report = { runner: isNode ? 'node:test' : 'TAP', tests: [] };

  function listen(parser: Parser, tests: TestResult[]): void {
    let subtests: TestResult[] = [];
    let heading: string | undefined;
    parser.on('comment', (comment: string) => {
      if (isTape) heading = comment.slice(1).trim();
    });
    parser.on('child', (child: Parser) => listen(child, subtests));
    parser.on('assert', (point: Result) => {
      const test = resultOf(point);
      const isSuite = isNode ? point.diag?.type === 'suite' : subtests.length > 0;
      const failsByItself = test.status === 'failed' && !subtests.some(({ status }) => status === 'failed');
      for (const subtest of subtests) tests.push({ ...subtest, name: nameOf(test.name, subtest.name) });
      if (!isSuite) tests.push({ ...test, name: nameOf(heading, test.name) });
      else if (failsByItself) tests.push({ ...test, isListedOnlyOnFailure: true });
      if (isNode && point.diag?.exitCode !== undefined) report.problem = `${test.name} crashed`;
      subtests = [];
    });
    parser.on('complete', ({ bailout, plan, count }: FinalResults) => {
      for (const subtest of subtests) tests.push(subtest);
      if (bailout || plan.end === null || plan.end !== count) report.problem ??= CUT_OFF;
    });
  }

  const parser = new Parser();
  listen(parser, report.tests);
  try {
    for (const line of withShortDiagnostics(lines)) parser.write(`${line}\n`);
    parser.end();
  } catch {
    report.problem = MALFORMED;
  }
  const failures = lines.filter((line) => /^not ok\b/.test(line) && !/# todo\b/i.test(line)).length;
  if (failures > report.tests.filter(({ status }) => status === 'failed').length) {
    report.problem ??= MALFORMED;
  }
  return report;
}

export const readTap: OutputReader = (lines) => streamsOf(lines).map(readStream);
