/** The root test is an async resource, and its `reporter` emits the events that every reporter gets. */
export const NODE_TEST_HOOK = `function hookNodeTest() {
  const hook = require('async_hooks').createHook({
    init(id, type, trigger, root) {
      if (type !== 'Test') return;
      hook.disable();
      hideFromChildren();
      // The test has no reporter until its constructor ends, and quick tests can be over before the next tick.
      Promise.resolve().then(quietly(() => listenToNodeTest(root.reporter)));
    },
  });
  hook.enable();
}

function listenToNodeTest(events) {
  if (!events.on) return;
  const report = openReport('node:test');
  const titles = [];
  let file;
  let problem;
  let seen = 0;
  let total;
  events.on('test:start', quietly((test) => {
    titles.length = test.nesting;
    titles.push(test.name);
    if (test.nesting === 0) file = test.file;
  }));
  const add = (outcome) => quietly((test) => {
    const { error, type } = test.details || {};
    const isFile = test.nesting === 0 && require('path').resolve(test.name) === test.file;
    const name = isFile ? '' : titles.slice(0, test.nesting).concat(test.name).join(' > ');
    const isSkipped = test.todo || (test.skip && outcome === 'passed');
    const status = isSkipped ? 'skipped' : outcome;
    const message = describe(error && (error.cause || error));
    if (type !== 'suite') seen++;
    const hasCrashed = isFile && status === 'failed';
    if (type === 'suite' && status === 'failed' && error.failureType === 'testCodeFailure') problem = 'a suite failed to load';
    if (hasCrashed) problem = 'a test file crashed';
    if (type !== 'suite') report.add({ file, name, status, message, isListedOnlyOnFailure: hasCrashed });
    else if (status === 'failed' && error.failureType !== 'subtestsFailed') {
      report.addUncounted({ file, name, status, message, isListedOnlyOnFailure: true });
    }
  });
  events.on('test:pass', add('passed'));
  events.on('test:fail', add('failed'));
  events.on('test:diagnostic', ({ message }) => {
    if (/^tests [0-9]+$/.test(message)) total = Number(message.slice('tests '.length));
  });
  report.atExit(() => {
    if (total === undefined) return 'it stopped before its end';
    return problem || (seen === total ? undefined : 'its totals disagree with the tests that it named');
  });
}`;
