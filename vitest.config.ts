import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** These take minutes and mostly wait, so they begin first and the other files run beside them. */
const LONGEST = /\/(crashes|chaos|outages)\.test\.ts$/;

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => (LONGEST.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).sort((one, other) => rank(one) - rank(other));
  }
}

const WITH_NOCK = ['test/adapters/{model,model-headers,model-options,providers,github-answers}.test.ts'];

/** Loading Pullhand takes seconds, so files share processes, except those that patch something global. */
const APART = [
  'test/{deployment,extending}/*.test.ts',
  'test/adapters/{sandbox,other-sandboxes,toolchains}.test.ts',
  ...WITH_NOCK,
];

const common = {
  setupFiles: 'test/support/seed.ts',
  // The longest tests take over a minute on a busy machine.
  testTimeout: 240_000,
  hookTimeout: 180_000,
  maxConcurrency: 3,
  // A server and a worker run in each process, and V8 then collects their garbage less often.
  execArgv: ['--max-semi-space-size=64', '--no-flush-bytecode'],
  chaiConfig: { truncateThreshold: 1000 },
  expect: { poll: { timeout: 60_000, interval: 200 } },
};

const SLOW = ['test/slow/*.test.ts'];

/** `test:quick` runs the tests that need neither a service nor a sandbox. */
const QUICK_SHARING = ['test/domain/*.test.ts', 'test/inspector/reading.test.ts'];
const QUICK_APART = [
  'test/*.test.ts',
  'test/histories/*.test.ts',
  'test/deployment/settings.test.ts',
  'test/adapters/{github-answers,launch,model,model-headers,model-options,providers,strict-shell}.test.ts',
];

/** The projects to run, by Vitest's `--mode`. */
const PROJECTS = {
  test: [
    { name: 'sharing', include: ['test/**/*.test.ts'], exclude: [...APART, ...SLOW], isolate: false },
    { name: 'apart', include: APART },
  ],
  quick: [
    { name: 'sharing', include: QUICK_SHARING, isolate: false },
    { name: 'apart', include: QUICK_APART },
  ],
  slow: [{ name: 'slow', include: SLOW, testTimeout: 900_000, hookTimeout: 900_000 }],
  record: [{ name: 'record', include: ['test/histories/record.ts'] }],
};

export default defineConfig(({ mode }) => ({
  test: {
    globalSetup: mode === 'quick' ? 'test/support/quick-setup.ts' : 'test/support/global-setup.ts',
    teardownTimeout: 60_000,
    sequence: { sequencer: LongestFirst },
    maxWorkers: 3,
    projects: (PROJECTS[mode] ?? PROJECTS.test).map((project) => ({ test: { ...common, ...project } })),
  },
}));
