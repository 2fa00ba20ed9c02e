const { resolve } = require('path');
const { describe, hideFromChildren, openReport, quietly, readSelection } = require('./report.cjs');

/** The runner starts a process for each file. A file that is not selected gets one that does nothing. */
function skipOtherFiles(isSelected) {
  const skipped = new Set();
  const { prototype } = require('child_process').ChildProcess;
  const { spawn } = prototype;
  prototype.spawn = function (options) {
    const file = resolve(options.args[options.args.length - 1]);
    const runsTests = (options.envPairs || []).some((pair) => pair.startsWith('NODE_TEST_CONTEXT='));
    if (!runsTests || isSelected(file)) return spawn.call(this, options);
    skipped.add(file);
    return spawn.call(this, { ...options, file: '/bin/sh', args: ['sh', '-c', ':'] });
  };
  return skipped;
}

function listen(events, skipped) {
  if (!events.on) return;
  const report = openReport('node:test');
  const titles = [];
  let file;
  let problem;
  let seen = 0;
  let total;

  function start(test) {
    titles.length = test.nesting;
    titles.push(test.name);
    if (test.nesting === 0) file = test.file;
  }

  function add(test, outcome) {
    const { error, type, attempt } = test.details || {};
    if (type !== 'suite') seen++;
    const isFile = test.nesting === 0 && resolve(test.name) === test.file;
    if (isFile && skipped.has(test.file)) return;
    const event = {
      file,
      titles: isFile ? [] : titles.slice(0, test.nesting).concat(test.name),
      status: test.todo || (test.skip && outcome === 'passed') ? 'skipped' : outcome,
      // For a file that crashed the runner says only "test failed", and the cause is in the output.
      message: isFile ? undefined : describe(error && (error.cause || error)),
      wasRetried: attempt > 0,
    };
    const hasFailed = event.status === 'failed';
    if (type === 'suite' && hasFailed && error.failureType === 'testCodeFailure') problem = 'a suite failed to load';
    if (isFile && hasFailed) problem = 'a test file crashed';
    if (type !== 'suite') report.add({ ...event, isListedOnlyOnFailure: isFile && hasFailed });
    else if (hasFailed && error.failureType !== 'subtestsFailed')
      report.addUncounted({ ...event, isListedOnlyOnFailure: true });
  }

  events.on('test:start', quietly(start));
  events.on('test:pass', (test) => quietly(add)(test, 'passed'));
  events.on('test:fail', (test) => quietly(add)(test, 'failed'));
  events.on('test:diagnostic', ({ message }) => {
    if (/^tests [0-9]+$/.test(message)) total = Number(message.slice('tests '.length));
    // The runner fails for these, and names no test.
    else if (/^(Error|Warning): /.test(message)) problem = 'an error was thrown outside any test';
  });
  report.atExit(() => {
    if (total === undefined) return 'the run ended before all tests had finished';
    return problem || (seen === total ? undefined : 'its totals do not match the tests that it listed');
  });
}

/** The root test is an async resource, and its `reporter` emits the events that every reporter gets. */
module.exports = function hookNodeTest({ startsFiles }) {
  const isSelected = startsFiles && readSelection();
  const skipped = isSelected ? skipOtherFiles(isSelected) : new Set();
  const hook = require('async_hooks').createHook({
    init(_id, type, _trigger, root) {
      if (type !== 'Test') return;
      hook.disable();
      hideFromChildren();
      // The test has no reporter until its constructor ends, and quick tests can be over before the next tick.
      Promise.resolve().then(quietly(() => listen(root.reporter, skipped)));
    },
  });
  hook.enable();
};
