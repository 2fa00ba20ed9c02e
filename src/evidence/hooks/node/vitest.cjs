const { pathToFileURL } = require('url');
const { describe, hideFromChildren, openReport, quietly, readSelection } = require('./report.cjs');

function listen(vitest, isSelected) {
  const report = openReport('Vitest');
  // A check may start Vitest several times, and this run may have none of the selected files.
  if (isSelected) vitest.config.passWithNoTests = true;
  // The workers read `bail` from their project's settings.
  if (isSelected) for (const { config } of [vitest].concat(vitest.projects || [])) config.bail = 0;
  report.atExit(() => {
    let problem = vitest.state.getUnhandledErrors().length ? 'there were errors outside its tests' : undefined;
    function visit(task, place, titles) {
      const { state, errors = [], retryCount } = task.result || {};
      const event = { ...place, titles, message: errors.map(describe).join('\n') };
      if (task.tasks) {
        if (state === 'fail' && errors.length) {
          problem = 'a test file or a suite failed to run';
          report.addUncounted({ ...event, status: 'failed', isListedOnlyOnFailure: true });
        }
        for (const child of task.tasks) visit(child, place, titles.concat(child.name));
        return;
      }
      const isSkipped = [state, task.mode].some((word) => word === 'skip' || word === 'todo');
      const status = { pass: 'passed', fail: 'failed' }[state] || (isSkipped && 'skipped');
      if (status) report.add({ ...event, status, wasRetried: retryCount > 0 });
      else problem = problem || 'the run ended before all tests had finished';
    }
    for (const file of vitest.state.getFiles()) {
      if (isSelected && !isSelected(file.filepath)) continue;
      if (!file.result && file.mode !== 'skip') problem = problem || 'the run ended before all tests had finished';
      visit(file, { project: file.projectName, file: file.filepath }, []);
    }
    return vitest.config.bail && process.exitCode ? 'it stopped at a failure' : problem;
  });
}

/** Vitest 0 names a file by its path, 1 and 2 by a pair, and later versions by an object. */
const pathOf = (file) => (typeof file === 'string' ? file : file.moduleId || file[1]);

/** Vitest hands itself to the sequencer that orders the test files, and keeps every result in its `state`. */
module.exports = function hookVitest(program) {
  const isSelected = readSelection();
  hideFromChildren();
  const api = pathToFileURL(program.replace(/(vitest\.mjs|dist\/cli\.js)$/, 'dist/node.js')).href;
  function patch({ BaseSequencer }) {
    const { sort } = BaseSequencer.prototype;
    let isReported = false;
    BaseSequencer.prototype.sort = function (files) {
      if (!isReported) quietly(listen)(this.ctx, isSelected);
      isReported = true;
      return sort.call(this, isSelected ? files.filter((file) => isSelected(pathOf(file))) : files);
    };
  }
  // Node's loader of modules is not ready while this file is preloaded.
  setImmediate(() =>
    import(api).then(patch).catch(() => {
      // Without the hook, the totals are read from the output.
    }),
  );
};
