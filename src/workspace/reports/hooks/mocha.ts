/** In every version, Mocha's runner is the first emitter with a `suite` that emits `start`. */
export const MOCHA_HOOK = `function hookMocha() {
  const { prototype } = require('events');
  const { emit } = prototype;
  let isFound = false;
  prototype.emit = function listen(event) {
    if (!isFound && event === 'start' && this.suite && this.runSuite) {
      isFound = true;
      if (prototype.emit === listen) prototype.emit = emit;
      quietly(listenToMocha)(this);
    }
    return emit.apply(this, arguments);
  };
}

function listenToMocha(runner) {
  hideFromChildren();
  const report = openReport('Mocha');
  let problem;
  let hasEnded = false;
  let seen = 0;
  const add = (status) => quietly((test, error) => {
    const name = test.titlePath ? test.titlePath().join(' > ') : test.fullTitle();
    if (test.type === 'hook') problem = 'a hook failed, so its tests did not run';
    else seen++;
    report.add({ file: test.file, name, status, message: describe(error), isListedOnlyOnFailure: test.type === 'hook' });
  });
  runner.on('pass', add('passed'));
  runner.on('fail', add('failed'));
  runner.on('pending', add('skipped'));
  runner.on('end', () => { hasEnded = true; });
  report.atExit(() => {
    const hasBailed = runner.failures > 0 && (seen < runner.total || (!runner.total && runner.suite.bail()));
    return problem || (hasEnded && !hasBailed ? undefined : 'it stopped before its end');
  });
}`;
