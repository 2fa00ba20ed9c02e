const Module = require('module');
const { hideFromChildren, openReport, quietly, readSelection } = require('./report.cjs');

function listen(currentRun) {
  const report = openReport('Jest');
  report.atExit(() => {
    const run = currentRun();
    const hasStopped = run.wasInterrupted || run.testResults.length < run.numTotalTestSuites;
    let problem = hasStopped ? 'the run ended before all tests had finished' : undefined;
    for (const suite of run.testResults) {
      const project = suite.displayName && (suite.displayName.name || suite.displayName);
      const place = { project, file: suite.testFilePath };
      if (suite.testExecError) {
        problem = 'a test file failed to run';
        report.addUncounted({ ...place, status: 'failed', message: suite.failureMessage, isListedOnlyOnFailure: true });
      }
      for (const test of suite.testResults) {
        report.add({
          ...place,
          titles: test.ancestorTitles.concat(test.title),
          status: test.status === 'passed' || test.status === 'failed' ? test.status : 'skipped',
          message: (test.failureMessages || []).join('\n').slice(0, 8000),
          wasRetried: test.invocations > 1,
        });
      }
    }
    return problem;
  });
}

/** Every file that is to run passes through the sequencer. */
function selectFiles(Sequencer, isSelected) {
  const { sort } = Sequencer.prototype;
  Sequencer.prototype.sort = function (tests) {
    return sort.call(
      this,
      tests.filter(({ path }) => isSelected(path)),
    );
  };
}

/** Jest gathers a run's results in one object, which `@jest/test-result` makes. */
module.exports = function hookJest() {
  const isSelected = readSelection();
  // A check may start Jest several times, and this run may have none of the selected files.
  if (isSelected) process.argv.splice(2, 0, '--passWithNoTests=true');
  hideFromChildren();
  const load = Module._load;
  let run;
  Module._load = function (request, ...rest) {
    const loaded = load.call(this, request, ...rest);
    if (isSelected && request.includes('@jest/test-sequencer')) quietly(selectFiles)(loaded.default, isSelected);
    if (request !== '@jest/test-result' || !loaded.makeEmptyAggregatedTestResult) return loaded;
    const value = () => {
      const results = loaded.makeEmptyAggregatedTestResult();
      if (!run) quietly(listen)(() => run);
      run = results;
      return results;
    };
    const descriptors = Object.getOwnPropertyDescriptors(loaded);
    descriptors.makeEmptyAggregatedTestResult = { value, enumerable: true };
    return Object.defineProperties({}, descriptors);
  };
};
