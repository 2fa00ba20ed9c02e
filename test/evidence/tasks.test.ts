import { describe, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { gradePatch } from '../../src/evidence/tasks/grade.ts';
import { makeTask } from '../../src/evidence/tasks/make-task.ts';
import { openPast } from '../../src/local/eval/grader.ts';
import { openCheckout } from '../../src/local/trial/checkout.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { noProgress } from '../../src/system/progress.ts';
import { nodeSuite, repositoryWith } from '../support/changes.ts';
import { scratchFolder } from '../support/shared.ts';

const START = {
  '.github/pullhand.yml': 'setup: ""\ncheck: node --test',
  'price.js': 'exports.round = (n) => Math.floor(n);\n',
  'old.test.js': nodeSuite("test('whole', () => assert.equal(require('./price.js').round(2), 2));"),
};
const FIX = { 'price.js': 'exports.round = exports.nearest = (n) => Math.round(n);\n' };
const TEST = { 'new.test.js': nodeSuite("test('halves', () => assert.equal(require('./price.js').nearest(2.5), 3));") };

async function pastOf(start, commits, onTestFinished) {
  const repository = await repositoryWith(start);
  for (const files of commits) await repository.commit(files);
  const lifetime = new Lifetime();
  onTestFinished(() => lifetime.close());
  const checkout = await openCheckout(repository.folder);
  const env = new Env({ PATH: process.env.PATH, HOME: process.env.HOME });
  const past = await openPast(
    env,
    { checkout, commit: checkout.head, cacheFolder: scratchFolder() },
    lifetime,
    noProgress,
  );
  const history = await past.checker.context.disk.store.firstParents(checkout.head, 10);
  const made = [];
  for (const [at, commit] of history.slice(0, -1).entries()) made.push(await makeTask(past, commit, history[at + 1]));
  return { ...repository, past, made: made.reverse(), first: history.at(-1).sha };
}

describe.concurrent('tasks from history', () => {
  test('only a fix with a failing test is a task, and its tests grade any patch', async ({
    expect,
    onTestFinished,
  }) => {
    const tidy = { 'price.js': `${FIX['price.js']}\n`, 'more.test.js': nodeSuite("test('anyway', () => {});") };
    const { past, made, first, git, write } = await pastOf(
      START,
      [{ ...FIX, ...TEST }, tidy, { 'a.md': '' }],
      onTestFinished,
    );
    const [task] = made;
    expect(made).toMatchObject([
      { FAIL_TO_PASS: ['new.test.js > halves'], PASS_TO_PASS: ['old.test.js > whole'], new_names: ['nearest'] },
      'passes_before',
      'no_tests',
    ]);

    async function grade(files, hidden = task) {
      await git('reset', '--hard', first);
      write(files);
      await git('add', '-A');
      return gradePatch(past, first, hidden, (await git('diff', '--cached')).stdout);
    }
    const empty = (name) => nodeSuite(`test('${name}', () => {});`);
    const breaking = { 'price.js': 'exports.round = exports.nearest = () => 3;\n', 'old.test.js': empty('whole') };
    expect(await grade({ ...FIX, 'new.test.js': 'not even JavaScript' })).toEqual({ status: 'resolved' });
    expect((await grade({ 'new.test.js': empty('halves') })).reason).toBe('It does not pass new.test.js > halves.');
    expect((await grade(breaking)).reason).toBe('It breaks old.test.js > whole.');
    expect((await grade(FIX, { ...task, FAIL_TO_PASS: ['elsewhere'] })).status).toBe('ungraded');
  });

  const price = (...lines) =>
    ['exports.round = exports.nearest = (n) => {', ...lines, '  return n;', '};', ''].join('\n');
  const [floor, round] = ['  n = Math.floor(n);', '  n = Math.round(n);'];
  const install = (text) => `mkdir -p node_modules/shop; echo '${text}' > node_modules/shop/price.js`;
  const others = Object.fromEntries(['a', 'b', '[c]'].map((name) => [`${name}.js`, `exports.name = '${name}';\n`]));

  test.for([
    ['a short fix', 'leaks', price(floor), install(price(round))],
    ['a fix that only deletes', 'leaks', price(floor, round), install(price(round))],
    ['a release that rewrote the fix', 'leaks', price(floor), install(price('  n = Math.round(+n);'))],
    ['the old release', 'task', price(floor), install(price(floor))],
    ['another file of that name', 'task', price(floor), install(`exports.cents = (n) => {\n${round}\n};`)],
    ['a link to the workspace', 'task', price(floor), 'mkdir -p node_modules; ln -s .. node_modules/shop'],
  ])('installing %s gives: %s', async ([, expected, old, setup], { expect, onTestFinished }) => {
    const start = {
      ...START,
      'price.js': old,
      '.github/pullhand.yml': JSON.stringify({ setup, check: 'node --test' }),
    };
    const { made } = await pastOf(start, [{ ...others, 'price.js': price(round), ...TEST }], onTestFinished);
    expect(made.map((each) => (each.patch ? 'task' : each))).toEqual([expected]);
  });
});
