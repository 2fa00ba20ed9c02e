const { appendFileSync, existsSync, readFileSync } = require('fs');
const { dirname } = require('path');

const { stringify } = JSON;
const folder = process.env.PULLHAND_REPORTS;
let runs = 0;

/** Wraps `work` to swallow its errors, so that a bug in a hook never affects the runner. */
function quietly(work) {
  return (...args) => {
    try {
      return work(...args);
    } catch (_) {
      return undefined;
    }
  };
}

/** Removes the hook from the environment, so that test runs started by the tests are not counted. */
function hideFromChildren() {
  delete process.env.PULLHAND_REPORTS;
  if (process.env.PATH) process.env.PATH = process.env.PATH.split(`${__dirname}/bin:`).join('');
  const options = (process.env.NODE_OPTIONS || '').split(`--require ${__dirname}/main.cjs`).join('').trim();
  if (options) process.env.NODE_OPTIONS = options;
  else delete process.env.NODE_OPTIONS;
}

/** Returns a predicate for whether a file is selected, or undefined if all files are. */
function readSelection() {
  const read = (path) => existsSync(path) && JSON.parse(readFileSync(path, 'utf8'));
  const root = `${process.env.PULLHAND_WORKSPACE}/`;
  const without = read(`${dirname(folder)}/without.json`);
  if (without) return (file) => !without.some((member) => file.startsWith(`${root}${member}/`));
  const selection = read(`${dirname(folder)}/selection.json`);
  if (!selection) return undefined;
  const files = new Set(selection.files);
  return (file) => files.has(file.replace(root, ''));
}

function openReport(runner) {
  const path = `${folder}/${Date.now()}-${process.pid}-${runs++}.jsonl`;
  // Buffer the lines until exit, since tests in this process may mock the file system.
  const lines = [];
  const counts = { passed: 0, failed: 0, skipped: 0 };
  appendFileSync(path, `${stringify({ runner })}\n`);
  function addUncounted({ project, titles = [], ...event }) {
    const name = [project, event.file, ...titles].filter(Boolean).join(' > ');
    lines.push(`${stringify({ ...event, name })}\n`);
  }
  return {
    addUncounted,
    add(event) {
      counts[event.status]++;
      addUncounted(event);
    },
    /** `finish` returns why tests may be missing, if any may be. */
    atExit(finish) {
      const write = () => {
        const problem = finish();
        appendFileSync(path, `${lines.join('')}${stringify({ end: true, counts, problem })}\n`);
      };
      process.on('exit', quietly(write));
    },
  };
}

const describe = quietly((error) => {
  if (!error) return undefined;
  const message = String(error.message || error);
  const stack = String(error.stack || '');
  return (stack.includes(message) ? stack : `${message}\n${stack}`).slice(0, 8000);
});

module.exports = { describe, folder, hideFromChildren, openReport, quietly, readSelection };
