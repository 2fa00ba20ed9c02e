import { expect, test } from 'vitest';
import { gitIn } from '../../src/workspace/git.ts';
import { ObjectStore } from '../../src/workspace/object-store.ts';
import { findStrays } from '../../src/workspace/strays.ts';
import { scratchFolder } from '../support/shared.ts';

const folder = scratchFolder();
await gitIn(folder)(['init', '-q', '--bare']);
const store = new ObjectStore(folder, 'run');

async function treeOf(files) {
  const entries = Object.entries(files).map(async ([path, text]) => ({
    path,
    mode: '100644',
    sha: await store.writeBlob(text),
  }));
  const empty = (await gitIn(folder)(['mktree'])).toString().trim();
  return store.withChanges(empty, await Promise.all(entries));
}

/** Returns what would be published in place of each stray file, or null for one that is left out. */
async function straysOf(before, changes, rules?) {
  const commit = await store.commitHolding(await treeOf(before));
  const work = { commit, tip: commit, tree: await treeOf({ ...before, ...changes }) };
  const all = { leftovers: [], reports: [], writtenPaths: [], mirrorHosts: ['mirror.test'], ...rules };
  const entries = (await findStrays(store, work, all)).map(async ({ path, replacement: { sha } }) => [
    path,
    sha && (await store.readBlobs([sha])).toString(),
  ]);
  return Object.fromEntries(await Promise.all(entries));
}

const TOKEN = `ghp_${'aB3dE6gH9'.repeat(4)}`;
const STRIPE = `sk_live_${'aB3dE6gH'.repeat(3)}`;

test('a token in an existing file is redacted, and a new file with one is left out', async () => {
  const changes = { 'old.js': `// é\nt = '${TOKEN}';\nmore();\n`, 'new.js': `k = '${STRIPE}';\n` };
  expect(await straysOf({ 'old.js': '// é\n' }, changes)).toEqual({
    'old.js': "// é\nt = 'REDACTED';\nmore();\n",
    'new.js': null,
  });
});

test.for([
  ['AWS_SECRET_ACCESS_KEY = "$"', `${'aB3dE6gH9k'.repeat(4)}`],
  ['//registry.npmjs.org/:_authToken=$', `npm_${'aB3dE6gH9'.repeat(4)}`],
  ['key = "-----BEGIN PRIVATE KEY-----\\n$\\n-----END PRIVATE KEY-----"', `MC4CAQAw${'aB3dE6gH'.repeat(7)}`],
])('no part of the secret in %s is published', async ([line, secret]) => {
  const { '.npmrc': published } = await straysOf({ '.npmrc': 'old' }, { '.npmrc': line.replace('$', secret) });
  expect(published).not.toContain('aB3dE6');
});

test('a token that the repository already has stays', async () => {
  const changes = { 'a.js': `t = '${TOKEN}';\nmore();\n`, 'b.js': `u = '${TOKEN}';\n` };
  expect(await straysOf({ 'a.js': `t = '${TOKEN}';\n` }, changes)).toEqual({});
});

test("the check's output is left out, unless an agent wrote the file by name", async () => {
  const changes = { 'cov/a.html': 'a', 'cov/mine.html': 'b', 'out/junit.xml': 'c', 'src/a.xml': 'd' };
  const rules = { leftovers: ['cov/*.html'], reports: ['out/**'], writtenPaths: ['cov/mine.html'] };
  expect(await straysOf({ a: '' }, changes, rules)).toEqual({ 'cov/a.html': null, 'out/junit.xml': null });
});

test("the worker's mirror leaves a lock file, unless the repository uses it too", async () => {
  const changes = { 'yarn.lock': '"https://mirror.test/n/a/-/a-1.tgz"', 'Gemfile.lock': 'https://mirror.test/gems/' };
  expect(await straysOf({ 'Gemfile.lock': 'old' }, changes)).toEqual({
    'yarn.lock': '"https://registry.npmjs.org/a/-/a-1.tgz"',
    'Gemfile.lock': 'old',
  });
  expect(await straysOf({ '.npmrc': 'registry=https://mirror.test/n/' }, changes)).toEqual({});
});
