import picomatch from 'picomatch';
import { oneLine } from '../text/clip.ts';
import { readEvents } from './events.ts';
import { readJunit } from './junit.ts';
import { REPORT_LIMITS } from './limits.ts';
import { combineReports, countsOf, linesOf, nameOf, type OutputReader, type Report } from './report.ts';
import { hasFailed, type TestRun, totalOf } from './results.ts';
import { readAva } from './runners/ava.ts';
import { readBun } from './runners/bun.ts';
import { readCargo } from './runners/cargo.ts';
import { readCtest } from './runners/ctest.ts';
import { goProblem, readGo, readGoLog } from './runners/go.ts';
import { GRADLE_REPORT, gradleProblem, upToDateReports } from './runners/gradle.ts';
import { readJest } from './runners/jest.ts';
import { MAVEN_REPORT, mavenProblem, readMaven } from './runners/maven.ts';
import { readMinitest } from './runners/minitest.ts';
import { readMocha } from './runners/mocha.ts';
import { readNodeTest } from './runners/node-test.ts';
import { readPhpunit } from './runners/phpunit.ts';
import { readPytest } from './runners/pytest.ts';
import { readRspec } from './runners/rspec.ts';
import { readUnittest } from './runners/unittest.ts';
import { readVitest } from './runners/vitest.ts';
import { readTap } from './tap.ts';

export interface ReportFile {
  path: string;
  /** Missing for a link, and for a file over the limits. */
  text?: string;
  /** It was there before the check began. */
  isStale?: boolean;
}

/** All that a check left from which its results can be read. */
export interface CheckTraces {
  script: string;
  output: string;
  /** The workspace's absolute path, as the runners saw it. */
  workspace: string;
  /** What Pullhand's hooks in the runners wrote. */
  hookFiles: ReportFile[];
  /** Files that may be reports, by their paths within the workspace. */
  files: ReportFile[];
  /** The `reports` setting. */
  globs: string[];
  /** What is already known to be missing. */
  problems: string[];
}

const OUTPUT_READERS: OutputReader[] = [
  ...[readTap, readNodeTest, readJest, readVitest, readMocha, readBun, readAva, readPytest, readUnittest],
  ...[readGo, readCargo, readMaven, readCtest, readRspec, readMinitest, readPhpunit],
];

const failuresIn = (reports: Report[]): number =>
  reports.reduce((sum, report) => sum + Math.max(countsOf(report).failed, report.tests.filter(hasFailed).length), 0);
const isEmpty = (report: Report): boolean => report.tests.length === 0 && totalOf(countsOf(report)) === 0;
const namesTests = (reports: Report[]): boolean => reports.some(({ tests }) => tests.length > 0);

function readHookFile({ path, text }: ReportFile, workspace: string): Report | undefined {
  if (text === undefined) return undefined;
  return path.endsWith('.go.log') ? readGoLog(linesOf(text), workspace) : readEvents(text, workspace);
}

function readReportFile({ path, text }: ReportFile): Report[] {
  if (text === undefined) return [];
  if (!text.trimStart().startsWith('<')) return readTap(linesOf(text));
  const maven = path.match(MAVEN_REPORT);
  const gradle = path.match(GRADLE_REPORT);
  const report = readJunit(text, (maven && 'Maven') || (gradle && 'Gradle') || undefined);
  if (!report) return [];
  const module = (maven ?? gradle)?.[1];
  const file = maven?.[2];
  return [{ ...report, tests: report.tests.map((test) => ({ ...test, file, name: nameOf(module, test.name) })) }];
}

/**
 * One run of a runner often shows in several places, so the best source is taken and the others are set aside:
 * the files that `reports` names, else runners' own reports and their output, else any other JUnit XML that is new.
 */
export function readResults(traces: CheckTraces): TestRun | undefined {
  const lines = linesOf(traces.output);
  const problems = [...traces.problems];
  if (lines.length === REPORT_LIMITS.parts) problems.push('The output is too large to be read.');
  const unreadable = ({ path }: ReportFile): Report[] => {
    problems.push(`The report ${oneLine(path, 200)} is malformed, a link or too large.`);
    return [];
  };
  const readAll = (files: ReportFile[]): Report[] =>
    files.flatMap((file) => {
      const reports = readReportFile(file);
      return reports.length > 0 ? reports : unreadable(file);
    });
  const prefer = (best: Report[], other: Report[]): Report[] => {
    const isOtherBetter = best.every(isEmpty) || (!namesTests(best) && namesTests(other));
    const taken = isOtherBetter ? other : best;
    const setAside = isOtherBetter ? best : other;
    if (failuresIn(setAside) > failuresIn(taken)) problems.push('More tests failed than the reports name.');
    // A runner that crashed before its first test shows nowhere else.
    return [...taken, ...best.filter((report) => isOtherBetter && isEmpty(report) && report.problem)];
  };

  const upToDate = upToDateReports(
    traces.files.map(({ path }) => path),
    lines,
  );
  const files = traces.files.filter(({ path, isStale }) => !isStale || upToDate.has(path));
  const isNamed = picomatch(traces.globs.filter(Boolean), { dot: true });
  const isRunners = (path: string): boolean => MAVEN_REPORT.test(path) || GRADLE_REPORT.test(path);
  const named = readAll(files.filter(({ path }) => isNamed(path)));
  const unnamed = files.filter(({ path }) => !isNamed(path));
  const own = [
    ...traces.hookFiles.flatMap((file) => readHookFile(file, traces.workspace) ?? unreadable({ path: 'of a runner' })),
    ...readAll(unnamed.filter(({ path }) => isRunners(path))),
  ];
  const printed = OUTPUT_READERS.flatMap((read) => read(lines));
  // A runner with a hook can be told to print TAP, which is then the same run again.
  const hasHook = own.some(({ runner }) => ['Mocha', 'Vitest', 'Jest', 'pytest'].includes(runner));
  const repeated = hasHook ? printed.filter(({ runner }) => runner === 'TAP') : [];
  const runners = new Set([...own, ...printed].map(({ runner }) => runner));
  if (hasHook) runners.delete('TAP');
  const byRunner = [...runners].flatMap((name) => {
    const isIts = ({ runner }: Report): boolean => runner === name;
    return prefer(own.filter(isIts), printed.filter(isIts));
  });
  const found = unnamed.filter(({ path }) => !isRunners(path)).flatMap(readReportFile);
  const reports = prefer(named, prefer(prefer(byRunner, repeated), found));
  const stops = [goProblem(lines), mavenProblem(lines), gradleProblem(lines, traces.script)];
  return combineReports(reports, [...problems, ...stops.filter((problem) => problem !== undefined)]);
}
