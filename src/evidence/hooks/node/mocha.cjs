const { describe, hideFromChildren, openReport, quietly, readSelection } = require('./report.cjs');

function selectTests(suite, isSelected) {
  suite.bail(false);
  suite.tests = suite.tests.filter(({ file }) => !file || isSelected(file));
  for (const inner of suite.suites) selectTests(inner, isSelected);
}

function listen(runner, isSelected) {
  hideFromChildren();
  const report = openReport('Mocha');
  if (isSelected) {
    selectTests(runner.suite, isSelected);
    runner.total = runner.grepTotal(runner.suite);
  }
  let problem;
  let hasEnded = false;
  let seen = 0;
  const add = (status) =>
    quietly((test, error) => {
      const isHook = test.type === 'hook';
      if (isHook) problem = 'a hook failed, so its tests did not run';
      else seen++;
      report.add({
        file: test.file,
        titles: test.titlePath ? test.titlePath() : [test.fullTitle()],
        status,
        message: describe(error),
        isListedOnlyOnFailure: isHook,
        wasRetried: test.currentRetry && test.currentRetry() > 0,
      });
    });
  runner.on('pass', add('passed'));
  runner.on('fail', add('failed'));
  runner.on('pending', add('skipped'));
  runner.on('end', () => {
    hasEnded = true;
  });
  report.atExit(() => {
    const hasBailed = runner.failures > 0 && (seen < runner.total || (!runner.total && runner.suite.bail()));
    return problem || (hasEnded && !hasBailed ? undefined : 'the run ended before all tests had finished');
  });
}

/** In every version, Mocha's runner is the first emitter with a `suite` that emits `start`. */
module.exports = function hookMocha() {
  const isSelected = readSelection();
  const { prototype } = require('events');
  const { emit } = prototype;
  let isFound = false;
  prototype.emit = function watch(event, ...rest) {
    if (!isFound && event === 'start' && this.suite && this.runSuite) {
      isFound = true;
      if (prototype.emit === watch) prototype.emit = emit;
      quietly(listen)(this, isSelected);
    }
    return emit.call(this, event, ...rest);
  };
};
