/** Jest gathers a run's results in one object, which `@jest/test-result` makes. */
export const JEST_HOOK = String.raw`function hookJest() {
  hideFromChildren();
  const Module = require('module');
  const load = Module._load;
  let run;
  Module._load = function (request) {
    const loaded = load.apply(this, arguments);
    if (request !== '@jest/test-result' || !loaded.makeEmptyAggregatedTestResult) return loaded;
    const value = () => {
      const results = loaded.makeEmptyAggregatedTestResult();
      if (!run) quietly(reportJest)(() => run);
      run = results;
      return results;
    };
    const descriptors = Object.getOwnPropertyDescriptors(loaded);
    descriptors.makeEmptyAggregatedTestResult = { value, enumerable: true };
    return Object.defineProperties({}, descriptors);
  };
}

function reportJest(currentRun) {
  const report = openReport('Jest');
  report.atExit(() => {
    const run = currentRun();
    let problem = run.wasInterrupted || run.testResults.length < run.numTotalTestSuites ? 'it stopped before its end' : undefined;
    for (const suite of run.testResults) {
      const project = suite.displayName && (suite.displayName.name || suite.displayName);
      const file = (project ? project + ' > ' : '') + suite.testFilePath;
      if (suite.testExecError) {
        problem = 'a test file failed to run';
        report.addUncounted({ file, status: 'failed', message: suite.failureMessage, isListedOnlyOnFailure: true });
      }
      for (const test of suite.testResults) {
        const status = test.status === 'passed' || test.status === 'failed' ? test.status : 'skipped';
        const message = (test.failureMessages || []).join('\n').slice(0, 8000);
        report.add({ file, name: test.ancestorTitles.concat(test.title).join(' > '), status, message });
      }
    }
    return problem;
  });
}`;
