/** Vitest hands itself to the sequencer that orders the test files, and keeps every result in its `state`. */
export const VITEST_HOOK = String.raw`function hookVitest(program) {
  hideFromChildren();
  const api = require('url').pathToFileURL(program.replace(/(vitest\.mjs|dist\/cli\.js)$/, 'dist/node.js')).href;
  const patch = ({ BaseSequencer }) => {
    const { sort } = BaseSequencer.prototype;
    let isReported = false;
    BaseSequencer.prototype.sort = function () {
      if (!isReported) quietly(reportVitest)(this.ctx);
      isReported = true;
      return sort.apply(this, arguments);
    };
  };
  // Node's loader of modules is not ready while this file is preloaded, and old versions cannot parse an import.
  setImmediate(quietly(() => eval('import(api)').then(patch).catch(() => {})));
}

function reportVitest(vitest) {
  const report = openReport('Vitest');
  report.atExit(() => {
    let problem = vitest.state.getUnhandledErrors().length ? 'there were errors outside its tests' : undefined;
    function visit(task, file, titles) {
      const { state, errors = [] } = task.result || {};
      const name = titles.join(' > ');
      const message = errors.map(describe).join('\n');
      if (task.tasks) {
        if (state === 'fail' && errors.length) {
          problem = 'a test file or a suite failed to run';
          report.addUncounted({ file, name, status: 'failed', message, isListedOnlyOnFailure: true });
        }
        for (const child of task.tasks) visit(child, file, titles.concat(child.name));
        return;
      }
      const isSkipped = [state, task.mode].some((word) => word === 'skip' || word === 'todo');
      const status = { pass: 'passed', fail: 'failed' }[state] || (isSkipped && 'skipped');
      if (status) report.add({ file, name, status, message });
      else problem = problem || 'it stopped before its end';
    }
    for (const file of vitest.state.getFiles()) {
      if (!file.result && file.mode !== 'skip') problem = problem || 'it stopped before its end';
      visit(file, (file.projectName ? file.projectName + ' > ' : '') + file.filepath, []);
    }
    return vitest.config.bail && process.exitCode ? 'it stopped at a failure' : problem;
  });
}`;
