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

  test('a commit is no task if a dependency installs its fix', async ({ expect, onTestFinished }) => {
    const setup = `mkdir -p node_modules/shop; echo "${FIX['price.js'].trim()}" > node_modules/shop/price.js`;
    const start = { ...START, '.github/pullhand.yml': JSON.stringify({ setup, check: 'node --test' }) };
    expect((await pastOf(start, [{ ...FIX, ...TEST }], onTestFinished)).made).toEqual(['leaks']);
  });
});
