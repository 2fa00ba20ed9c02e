import picomatch from 'picomatch';
import { readGoLog } from '../ecosystems/go/runners.ts';
import { fromEcosystems } from '../ecosystems/index.ts';
import { oneLine } from '../text/clip.ts';
import { readEvents } from './events.ts';
import { readJunit } from './junit.ts';
import { REPORT_LIMITS } from './limits.ts';
import { combineReports, countsOf, linesOf, nameOf, type Report } from './report.ts';
import { hasFailed, type TestRun, totalOf } from './results.ts';
import { readTap } from './tap.ts';

export interface ReportFile {
  path: string;
  /** Undefined for a symbolic link, and for a file over the size limits. */
  text?: string;
  /** The file existed before the check started. */
  isStale?: boolean;
}

/** The output and files of a check, from which its results are read. */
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
  /** Problems that are already known to make the results incomplete. */
  problems: string[];
}

const OUTPUT_READERS = [readTap, ...fromEcosystems(({ testRunners }) => testRunners)];
const REPORT_FILES = fromEcosystems(({ reportFiles }) => reportFiles);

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
  const known = REPORT_FILES.find((files) => files.path.test(path));
  const report = readJunit(text, known?.runner);
  if (!report) return [];
  const { module, file } = known?.path.exec(path)?.groups ?? {};
  return [{ ...report, tests: report.tests.map((test) => ({ ...test, file, name: nameOf(module, test.name) })) }];
}

/**
 * One test run often appears in several places, so only the best source counts. In order, these are the files that
 * `reports` names, the runners' own reports and output, and any other new JUnit XML.
 */
export function readResults(traces: CheckTraces): TestRun | undefined {
  const lines = linesOf(traces.output);
  const problems = [...traces.problems];
  if (lines.length === REPORT_LIMITS.parts) problems.push('The output is too large to read.');
  const unreadable = ({ path }: ReportFile): Report[] => {
    problems.push(`Could not read the report ${oneLine(path, 200)}: it is malformed, too large or a symbolic link.`);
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
    if (failuresIn(setAside) > failuresIn(taken)) problems.push('More tests failed than the reports list.');
    // Empty reports with a problem are kept, as they are the only sign of a runner that crashed before its first test.
    return [...taken, ...best.filter((report) => isOtherBetter && isEmpty(report) && report.problem)];
  };

  const paths = traces.files.map(({ path }) => path);
  const upToDate = new Set(REPORT_FILES.flatMap((files) => files.upToDate?.(paths, lines) ?? []));
  const files = traces.files.filter(({ path, isStale }) => !isStale || upToDate.has(path));
  const isNamed = picomatch(traces.globs.filter(Boolean), { dot: true });
  const isRunners = (path: string): boolean => REPORT_FILES.some((files) => files.path.test(path));
  const named = readAll(files.filter(({ path }) => isNamed(path)));
  const unnamed = files.filter(({ path }) => !isNamed(path));
  const own = [
    ...traces.hookFiles.flatMap(
      (file) => readHookFile(file, traces.workspace) ?? unreadable({ path: 'of a test runner' }),
    ),
    ...readAll(unnamed.filter(({ path }) => isRunners(path))),
  ];
  const printed = OUTPUT_READERS.flatMap((read) => read(lines));
  // A runner with a hook can be told to print TAP, which would count the same run twice.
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
  const buildProblems = fromEcosystems(({ buildProblem }) => buildProblem?.(lines, traces.script));
  return combineReports(reports, [...problems, ...buildProblems]);
}
