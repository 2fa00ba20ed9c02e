// Every Node process of a check loads this, so it uses only old syntax, and does nothing unless the process is a test
// runner. The hooks patch the runner, since an option such as `--reporter` would replace the repository's own
// reporters.
const { readFileSync, realpathSync } = require('fs');
const { folder, quietly } = require('./report.cjs');

const VITEST = /\/vitest\/(vitest\.mjs|dist\/cli\.js)$/;
const MOCHA = /\/mocha\/(bin\/_?mocha(\.[cm]?js)?|lib\/cli\/cli\.[cm]?js)$/;
const JEST = /\/(jest(-cli)?\/bin\/jest|(react-scripts|craco\/dist)\/scripts\/test)\.js$/;

const usesNodeTest = (program) =>
  !program.includes('/node_modules/') && /['"]node:test['"]/.test(readFileSync(program, 'latin1'));

function hookRunner() {
  if (!require('worker_threads').isMainThread) return;
  if (process.execArgv.includes('--test')) return require('./node-test.cjs')({ startsFiles: true });
  const program = realpathSync(process.argv[1]);
  if (VITEST.test(program)) require('./vitest.cjs')(program);
  else if (MOCHA.test(program)) require('./mocha.cjs')();
  else if (JEST.test(program)) require('./jest.cjs')();
  else if (usesNodeTest(program)) require('./node-test.cjs')({ startsFiles: false });
}

if (folder) quietly(hookRunner)();
