import { compareRuns } from '../src/domain/evidence/compare.ts';
import type { CheckRun } from '../src/domain/reports/check-run.ts';
import { type CheckTraces, readResults } from '../src/domain/reports/read.ts';
import { type Figure, median } from './figure.ts';

const SMALL = 10_000;
const LARGE = 100_000;

interface Sample {
  name: string;
  isFailed: boolean;
}

const FORMATS: Record<string, (tests: Sample[]) => Partial<CheckTraces>> = {
  'JUnit XML'(tests) {
    const cases = tests.map(
      ({ name, isFailed }) =>
        `<testcase classname="sums" name="${name}">${isFailed ? '<failure message="sum was -1"/>' : ''}</testcase>`,
    );
    return { files: [{ path: 'junit.xml', text: `<testsuite name="all">${cases.join('\n')}</testsuite>` }] };
  },
  TAP(tests) {
    const points = tests.map(({ name, isFailed }, index) => `${isFailed ? 'not ' : ''}ok ${index + 1} - ${name}`);
    return { output: [`1..${tests.length}`, ...points].join('\n') };
  },
  "a hook's report"(tests) {
    const events = tests.map(({ name, isFailed }) => ({
      file: 'a.test.js',
      name,
      status: isFailed ? 'failed' : 'passed',
    }));
    const text = [{ runner: 'Jest' }, ...events, { end: true }].map((event) => JSON.stringify(event)).join('\n');
    return { hookFiles: [{ path: '1.jsonl', text }] };
  },
  "Cargo's output"(tests) {
    const lines = tests.map(({ name, isFailed }) => `test ${name} ... ${isFailed ? 'FAILED' : 'ok'}`);
    const failed = tests.filter(({ isFailed }) => isFailed).length;
    const summary = `test result: FAILED. ${tests.length - failed} passed; ${failed} failed; 0 ignored`;
    return { output: [`running ${tests.length} tests`, ...lines, summary].join('\n') };
  },
};

const NOTHING: CheckTraces = {
  script: '',
  output: '',
  workspace: '/workspace',
  hookFiles: [],
  files: [],
  globs: [],
  problems: [],
};

/** The returned function reads and compares two runs of `count` tests, and reports the processor's milliseconds. */
function timerFor(write: (tests: Sample[]) => Partial<CheckTraces>, count: number): () => number {
  const failingEvery = (step: number): CheckTraces => ({
    ...NOTHING,
    ...write(Array.from({ length: count }, (_, index) => ({ name: `adds_${index}`, isFailed: index % step === 0 }))),
  });
  const base = failingEvery(100);
  const change = failingEvery(50);
  const read = (traces: CheckTraces): CheckRun => ({
    record: { command: '', exitCode: 1, output: '' },
    tests: readResults(traces),
  });
  function readAndCompare(): void {
    const { broken } = compareRuns(read(base), read(change)).lists;
    if (broken.length !== count / 100) throw new Error(`${broken.length} of ${count} tests were found broken.`);
  }
  // Repeat the small size until it reads as many results as the large one, so that both pay for garbage collection.
  const repeats = LARGE / count;
  return () => {
    const began = process.cpuUsage();
    for (let repeat = 0; repeat < repeats; repeat++) readAndCompare();
    const { user, system } = process.cpuUsage(began);
    return (user + system) / 1000 / repeats;
  };
}

export async function reports(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const [format, write] of Object.entries(FORMATS)) {
    const timeSmall = timerFor(write, SMALL);
    const timeLarge = timerFor(write, LARGE);
    // Alternate the sizes, so that other load on the machine slows both alike.
    const samples = Array.from({ length: 5 }, () => ({ small: timeSmall(), large: timeLarge() }));
    figures.push(
      {
        name: `Reading and comparing 100,000 results against 10,000 (${format})`,
        value: median(samples.map(({ small, large }) => large / small)),
        unit: 'times',
        atMost: 12,
      },
      {
        name: `Reading and comparing two runs of 100,000 results (${format})`,
        value: median(samples.map(({ large }) => large)),
        unit: 'ms',
      },
    );
  }
  return figures;
}
