import { JEST_HOOK } from './jest.ts';
import { MOCHA_HOOK } from './mocha.ts';
import { NODE_TEST_HOOK } from './node-test.ts';
import { VITEST_HOOK } from './vitest.ts';

/**
 * Every Node process of a check loads this, so it keeps to old syntax, and does nothing unless the process is a runner.
 * It only listens: an option such as `--reporter` would replace the repository's own reporters, or clash with them.
 */
export const NODE_HOOK = String.raw`'use strict';
const { appendFileSync, readFileSync, realpathSync } = require('fs');
const { stringify } = JSON;
const folder = process.env.PULLHAND_REPORTS;
let runs = 0;

// A fault in a hook must not reach the runner.
const quietly = (work) => function () {
  try { return work.apply(this, arguments); } catch (error) {}
};

// What the tests themselves start is no part of the suite.
function hideFromChildren() {
  delete process.env.PULLHAND_REPORTS;
  if (process.env.PATH) process.env.PATH = process.env.PATH.split(__dirname + '/bin:').join('');
  const options = (process.env.NODE_OPTIONS || '').split('--require ' + __filename).join('').trim();
  if (options) process.env.NODE_OPTIONS = options;
  else delete process.env.NODE_OPTIONS;
}

function openReport(runner) {
  const file = folder + '/' + Date.now() + '-' + process.pid + '-' + runs++ + '.jsonl';
  // Tests that run in this process may replace the file system, so nothing is written while they run.
  const lines = [];
  const counts = { passed: 0, failed: 0, skipped: 0 };
  appendFileSync(file, stringify({ runner }) + '\n');
  return {
    add(event) {
      counts[event.status]++;
      this.addUncounted(event);
    },
    addUncounted(event) { lines.push(stringify(event) + '\n'); },
    atExit(finish) {
      process.on('exit', quietly(() => {
        const problem = finish();
        appendFileSync(file, lines.join('') + stringify({ end: true, counts, problem }) + '\n');
      }));
    },
  };
}

const describe = quietly((error) => {
  if (!error) return undefined;
  const message = String(error.message || error);
  const stack = String(error.stack || '');
  return (stack.includes(message) ? stack : message + '\n' + stack).slice(0, 8000);
});

${NODE_TEST_HOOK}
${JEST_HOOK}
${VITEST_HOOK}
${MOCHA_HOOK}

if (folder) quietly(() => {
  if (!require('worker_threads').isMainThread) return;
  if (process.execArgv.includes('--test')) return hookNodeTest();
  const program = realpathSync(process.argv[1]);
  if (/\/vitest\/(vitest\.mjs|dist\/cli\.js)$/.test(program)) hookVitest(program);
  else if (/\/mocha\/(bin\/_?mocha(\.[cm]?js)?|lib\/cli\/cli\.[cm]?js)$/.test(program)) hookMocha();
  else if (/\/(jest(-cli)?\/bin\/jest|(react-scripts|craco\/dist)\/scripts\/test)\.js$/.test(program)) hookJest();
  else if (!program.includes('/node_modules/') && /['"]node:test['"]/.test(readFileSync(program, 'latin1'))) hookNodeTest();
})();
`;

/** Stands first on the `PATH` where a script sets `NODE_OPTIONS` itself, and puts the hook back. */
export const NODE_SHIM = `#!/bin/bash
option="--require \${0%/bin/node}/node.cjs"
if [[ $PULLHAND_REPORTS && $NODE_OPTIONS != *"$option"* ]]; then
  export NODE_OPTIONS="\${NODE_OPTIONS:+$NODE_OPTIONS }$option"
fi
others=$PATH:
exec "$(PATH=\${others//"\${0%/node}:"/} type -P node)" "$@"
`;
