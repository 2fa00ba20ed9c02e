import { afterAll, expect, test } from 'vitest';
import { SILENT } from '../../src/domain/common/log.ts';
import { nextId } from '../../src/local/github/repository.ts';
import { beginAttempt, failAttempt, mergedTreeOf, storeMerge } from '../../src/store/attempts.ts';
import { listEntries, writeEntry } from '../../src/store/blackboard.ts';
import { Conversations } from '../../src/store/conversations.ts';
import { readMeasures } from '../../src/store/counters.ts';
import { openDatabase } from '../../src/store/database.ts';
import { migrate } from '../../src/store/migrate.ts';
import { ensureRun, moveRun } from '../../src/store/runs.ts';
import { adoptPlan, reserveCall, tasksOf } from '../../src/store/tasks.ts';
import { requestOn } from '../support/requests.ts';
import { step } from '../support/script.ts';
import { createDatabase } from '../support/shared.ts';

const url = await createDatabase();
await migrate(url, 'migrations');
const db = openDatabase(url, SILENT);
afterAll(() => db.close());

const sha = (digit) => digit.repeat(40);
const start = { commit: sha('c'), tree: sha('0') };
const files = { ...start, tree: sha('1') };
const merge = { onto: start.tree, tree: files.tree, conflicts: [] };

async function givenPlan() {
  const { id: runId } = await ensureRun(db, {
    triggerKey: String(nextId()),
    repo: { id: 1, installationId: 1, fullName: 'a/b' },
    request: requestOn({ number: nextId() % 1e9 }),
  });
  await adoptPlan(db, runId, { summary: 'The goal.', tasks: [step('a'), step('b'), step('c', ['a'])] }, 'plan');
  const begin = (task, number = 1) => beginAttempt(db, { runId, task, conversation: `build/${task}`, number, start });
  return { runId, begin };
}

const counted = async (label) =>
  (await readMeasures(db)).find((row) => row.name === 'reports' && row.label === label)?.value ?? 0;

test.each([
  ['stale', { epoch: 1 }],
  ['orphan', { task: 'unknown' }],
  ['orphan', {}, 'cancelled'],
  ['mismatch', { epoch: 3 }],
  ['mismatch', { files: { ...files, commit: sha('d') } }],
  ['invalid', { epoch: -1 }],
  ['invalid', { files: { ...files, tree: 'HEAD' } }],
])('a result that is %s is counted, and changes nothing: %j', async (verdict, difference, ending) => {
  const { runId, begin } = await givenPlan();
  await begin('a');
  await begin('a', 2);
  if (ending) await moveRun(db, runId, ending);
  const state = () => Promise.all([tasksOf(db, runId), listEntries(db, runId), mergedTreeOf(db, runId)]);
  const before = await state();
  const count = await counted(verdict);

  const report = { runId, task: 'a', epoch: 2, files, ...difference };
  await expect(storeMerge(db, report, merge, 'Done.')).rejects.toThrow(`refused as ${verdict}`);
  expect(await state()).toEqual(before);
  expect(await counted(verdict)).toBe(count + 1);
});

test("an attempt's outcome is recorded only once", async () => {
  const { runId, begin } = await givenPlan();
  const attempt = { runId, task: 'a', epoch: (await begin('a')).epoch };
  const accepted = await counted('accepted');
  const stale = await counted('stale');
  await storeMerge(db, { ...attempt, files }, merge, 'Done.');
  await storeMerge(db, { ...attempt, files }, { ...merge, tree: sha('2') }, 'Done again.');
  await failAttempt(db, attempt, 'dropped');
  expect([await mergedTreeOf(db, runId), (await tasksOf(db, runId))[0].status]).toEqual([files.tree, 'passed']);
  expect([await counted('accepted'), await counted('stale')]).toEqual([accepted + 1, stale + 2]);
});

test('a rejection may be recorded again after the next attempt has begun', async () => {
  const { runId, begin } = await givenPlan();
  const attempt = { runId, task: 'a', epoch: (await begin('a')).epoch };
  // Both are local activities of one workflow task, which runs again whole if its worker dies.
  for (let round = 0; round < 2; round++) {
    await failAttempt(db, attempt, 'rejected');
    expect((await begin('a', 2)).epoch).toBe(2);
  }
  await expect(failAttempt(db, attempt, 'dropped')).rejects.toThrow(/stale/);
});

test("a superseded attempt's step does not enter the conversation", async () => {
  const { runId, begin } = await givenPlan();
  await begin('a');
  await begin('a', 2);
  const conversations = new Conversations(db);
  const agent = { runId, conversation: 'build/a', stage: 'build', task: 'a' };
  const say = (epoch, text) =>
    conversations.append({ ...agent, epoch }, 0, text, { type: 'turn_input', messages: [{ role: 'user', text }] });
  await expect(say(1, 'old')).rejects.toThrow(/stale/);
  expect([await say(2, 'first'), await say(2, 'late')]).toEqual([true, false]);
  expect((await conversations.load(agent)).messages).toEqual([{ role: 'user', text: 'first' }]);
});

test('of two tasks that merge onto the same files at once, one must merge again', async () => {
  const { runId, begin } = await givenPlan();
  await Promise.all([begin('a'), begin('b')]);
  const finish = (task, tree) => storeMerge(db, { runId, task, epoch: 1, files }, { ...merge, tree }, 'Done.');
  await Promise.all([finish('a', sha('a')), finish('b', sha('b'))]);
  const passed = (await tasksOf(db, runId)).filter(({ status }) => status === 'passed');
  expect(passed.map(({ id }) => sha(id))).toEqual([await mergedTreeOf(db, runId)]);
});

test('a manifest stays as it was at dispatch', async () => {
  const { runId, begin } = await givenPlan();
  const share = (value) =>
    writeEntry(db, runId, { role: 'builder', task: 'a' }, { owner: 'a', name: 'findings.x', value }, value);
  await share('early');
  const manifest = await begin('c');
  await share('late');
  expect(manifest.blackboard).toContainEqual({ owner: 'a', name: 'findings.x', revision: 1 });
  expect(await begin('c')).toEqual(manifest);
  expect(await begin('c', 2)).toEqual({ ...manifest, epoch: 2 });
});

test('tasks that call the model at once share what is left of the limit', async () => {
  const { runId } = await givenPlan();
  const reserved = await Promise.all(['a', 'b', 'c'].map((task) => reserveCall(db, runId, task, 2)));
  expect(reserved.filter(Boolean)).toHaveLength(2);
});
