import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { ApplicationFailure } from '@temporalio/common';
import { afterAll, beforeAll } from 'vitest';
import { SILENT } from '../../src/domain/common/log.ts';
import { openDatabase } from '../../src/store/database.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { pullhand } from '../support/processes.ts';
import { headOf } from '../support/scenario.ts';
import { ask, built, FIX_GREETING, held, planned, refused, run, step } from '../support/script.ts';
import { eventually, scratchFolder } from '../support/shared.ts';
import { apiAt, posting, startStandIns, testOn } from '../support/stack.ts';
import { processesWith, saying, VALKEY_FOLDER, valkeyService } from '../support/valkey-service.ts';

const lifetime = new Lifetime();
const stack = {};
const test = testOn(stack);
/** A folder that sandboxes can read. */
const shown = scratchFolder();
let worker;

/** Each worker has a disk of its own, so nothing passes from one to the next but through the services. */
async function startWorker() {
  const own = { LOG_LEVEL: 'info', PULLHAND_DATA_DIR: scratchFolder(), PULLHAND_DRAIN_SECONDS: '1' };
  worker = pullhand(['worker'], { ...stack.settings, ...own });
  await worker.prints(/The worker is ready/);
}

async function replaceWorker(signal = 'SIGKILL') {
  await worker.stop(signal);
  await startWorker();
}

beforeAll(async () => {
  Object.assign(stack, await startStandIns(lifetime));
  stack.settings.PULLHAND_SANDBOX_PATHS = `${VALKEY_FOLDER},${shown}`;
  const server = pullhand(['server'], { ...stack.settings, LOG_LEVEL: 'info' });
  lifetime.defer(() => Promise.all([server.stop(), worker.stop()]));
  const [[, origin]] = await Promise.all([server.prints(/"origin":"(.+?)"/), startWorker()]);
  Object.assign(stack, { api: apiAt(origin), db: openDatabase(stack.settings.DATABASE_URL, SILENT) });
  lifetime.defer(() => stack.db.close());
  stack.hub.webhookUrl = `${origin}/api/github/webhooks`;
});
afterAll(() => lifetime.close());

test('a waiting run resumes on another worker, and a queued one can be cancelled', async ({ given, expect }) => {
  const build = [
    run('echo once >> log; chmod +x log'),
    ask('Go on?'),
    run('ls -l log | cut -c 4; cat installed'),
    FIX_GREETING,
    built(),
  ];
  const s = await given({
    files: { '.gitignore': 'installed\n' },
    settings: { setup: 'echo yes > installed' },
    script: { build },
  });
  const queued = await given();
  await s.mention();
  await s.until('waiting');
  await worker.stop('SIGKILL');

  await s.say('Go on.');
  await queued.mention();
  await queued.until('pending');
  await queued.mention('cancel');
  await queued.dispatched();
  await startWorker();

  expect(await s.file(headOf(await s.pull()), 'log')).toBe('once\n');
  expect(s.model.toolResults('build')[2]).toMatch(/^x\nyes\n\[exit code 0\]\n.*rebuilt/);
  await queued.until('cancelled');
  expect(queued.model.requests).toEqual([]);
});

test('runs go on when the worker dies in a model call, in a command and in publishing', async ({ given, expect }) => {
  const lostCall = held(FIX_GREETING);
  const lostAnswer = held();
  const inCall = await given({
    hasAllStages: true,
    script: { build: [run('echo once >> log'), lostCall, FIX_GREETING, built()] },
  });
  const inPublishing = await given({ hasAllStages: true });
  const inCommand = await given({
    hasAllStages: true,
    script: { build: [run('echo once >> log; sleep 4'), FIX_GREETING, built()] },
  });
  inPublishing.fault(/^POST \/pulls$/, { isApplied: true, meanwhile: lostAnswer });
  await Promise.all([inCall.mention(), inPublishing.mention(), lostCall.asked, lostAnswer.asked]);
  await inCommand.mention();
  await expect.poll(async () => (await inCommand.runs())[0]?.turns).toBe(3);
  await replaceWorker();
  lostCall.release();
  lostAnswer.release();

  for (const s of [inCall, inCommand]) expect(await s.file(headOf(await s.pull()), 'log')).toBe('once\n');
  await inPublishing.pull();
  const all = [inCall, inPublishing, inCommand];
  expect(all.map((s) => [s.repo.pulls.length, s.said().length])).toEqual(Array(3).fill([1, 1]));
  // Only the call whose reply never arrived is made again.
  expect(all.map((s) => s.model.requests.length)).toEqual([7, 5, 6]);
});

test('a dead worker leaves no service running, and its reservation is released', async ({ given, expect }) => {
  const { port, command } = valkeyService(shown);
  const gate = join(shown, 'open');
  async function using(name, script, build) {
    await stack.api('/v1/environments', posting({ name, kind: 'container', settings: { port, command: script } }));
    const s = await given({ script: { plan: planned({ ...step('greet'), environment: name }), build } });
    await s.mention();
    const read = async () => (await stack.api(`/v1/environments/${name}`)).body;
    return Object.assign(s, { leases: async () => (await read()).leases.map(({ state, epoch }) => [state, epoch]) });
  }
  const count = run(saying('INCR n'));
  const lost = held(FIX_GREETING);
  const [inUse, starting] = await Promise.all([
    using('in-use', command, [count, ask('Go on?'), count, lost, count, FIX_GREETING, built()]),
    using('starting', `until [ -e ${gate} ]; do sleep 0.1; done; ${command}`, [count, FIX_GREETING, built()]),
  ]);
  await inUse.until('waiting');
  await Promise.all([inUse.say('Go on.'), lost.asked]);
  await expect.poll(starting.leases).toEqual([['reserved', 1]]);
  expect(processesWith(shown)).toBeGreaterThan(0);
  await worker.stop('SIGKILL');
  await expect.poll(() => processesWith(shown)).toBe(0);
  lost.release();
  writeFileSync(gate, '');
  await startWorker();

  await Promise.all([inUse.pull(), starting.pull()]);
  // The service loses what it stored after its last snapshot.
  expect(inUse.model.toolResults('build').slice(2, 4)).toEqual(
    Array(2).fill(expect.stringMatching(/^Note: The environment was started again from its last snapshot.\n2\n/)),
  );
  expect(starting.model.toolResults('build')[0]).toMatch(/^1$/m);
  // The two newer leases are the check's and the verifier's.
  for (const s of [inUse, starting]) expect(await s.leases()).toEqual([1, 1, 2].map((epoch) => ['released', epoch]));
});

test('a worker that is asked to stop waits for its model call, however long, but not for a command', async ({
  given,
  expect,
}) => {
  const slow = held(FIX_GREETING);
  const inCall = await given({ hasAllStages: true, script: { build: [slow, built()] } });
  const inCommand = await given({
    hasAllStages: true,
    script: { build: [run('echo once >> log; sleep 4'), FIX_GREETING, built()] },
  });
  await Promise.all([inCall.mention(), slow.asked]);
  await inCommand.mention();
  await expect.poll(async () => (await inCommand.runs())[0]?.turns).toBe(3);
  const stopped = worker.stop('SIGTERM');
  // Wait longer than the drain's second, and than the 12 s after which a silent worker's call would be made again.
  await Promise.all([startWorker(), sleep(14_000)]);
  expect(await inCommand.file(headOf(await inCommand.pull()), 'log')).toBe('once\n');
  slow.release();
  expect((await stopped).exitCode).toBe(0);
  await inCall.pull();
  expect([inCall, inCommand].map((s) => s.model.requests.length)).toEqual([5, 6]);
});

test('a worker that is asked to stop begins no further step, however quick', async ({ given, expect }) => {
  const quick = held(FIX_GREETING);
  const s = await given({ script: { build: [quick, built()] } });
  await Promise.all([s.mention(), quick.asked]);
  await Promise.all([worker.stop('SIGTERM'), worker.prints(/takes no more work/).then(quick.release)]);
  expect(s.model.of('build')).toHaveLength(1);
  await startWorker();
  await s.pull();
  expect(s.model.of('build')).toHaveLength(2);
});

test('a retry waits for the model call of an attempt that Temporal has given up', async ({ given, expect }) => {
  const slow = held(FIX_GREETING);
  const s = await given({ hasAllStages: true, script: { build: [slow, built()] } });
  await Promise.all([s.mention(), slow.asked]);
  const connection = await Connection.connect({ address: stack.settings.TEMPORAL_ADDRESS });
  lifetime.defer(() => connection.close());
  const client = new Client({ connection });
  const workflowId = `run-${(await s.runs())[0].id}/3-build`;
  const pending = async () => (await client.workflow.getHandle(workflowId).describe()).raw.pendingActivities[0];

  const failure = ApplicationFailure.create({ nextRetryDelay: '5s' });
  await client.activity.fail({ workflowId, activityId: (await pending()).activityId }, failure);
  await eventually('the retry to be at work', async () => {
    const { attempt, lastStartedTime, lastHeartbeatTime } = await pending();
    return attempt === 2 && lastStartedTime && Number(lastHeartbeatTime?.seconds) > Number(lastStartedTime.seconds);
  });
  slow.release();
  await s.pull();
  expect(s.model.of('build')).toHaveLength(2);
});

test('a worker that froze while publishing, and wakes after the run has ended, changes nothing', async ({
  given,
  expect,
}) => {
  const s = await given();
  const naming = held();
  s.fault(/^GET \/git\/matching-refs/, { meanwhile: naming });
  await Promise.all([s.mention(), naming.asked]);
  const frozen = worker;
  lifetime.defer(() => frozen.stop('SIGKILL'));
  frozen.signal('SIGSTOP');
  await startWorker();
  await s.pull();
  const writes = s.writes.length;

  // The woken worker now learns that the branch's name is taken.
  naming.release();
  frozen.signal('SIGCONT');
  expect((await frozen.stop('SIGTERM')).exitCode).toBe(0);
  expect(s.writes.slice(writes)).toEqual([]);
  expect((await s.runs())[0].branch).toBe(headOf(s.repo.pulls[0]));
});

test('a turn stays on one of two workers through slow calls and an error, and is told when it has moved', async ({
  given,
  expect,
}) => {
  const first = worker;
  await startWorker();
  const count = () => sleep(1100).then(() => run('echo x >> /tmp/steps; wc -l < /tmp/steps'));
  const build = [
    count,
    count,
    refused(529, 'Overloaded'),
    count,
    { text: 'Hm.' },
    count,
    ask('Go on?'),
    count,
    FIX_GREETING,
    built(),
  ];
  const s = await given({ hasAllStages: true, script: { build } });
  await s.mention();
  await s.until('waiting');
  await Promise.all([first.stop('SIGKILL'), replaceWorker()]);
  await s.say('Go on.');
  await s.pull();
  const results = s.model.toolResults('build');
  expect(results.slice(0, 4)).toEqual([1, 2, 3, 4].map((lines) => `${lines}\n[exit code 0]`));
  expect(results.slice(5)).toEqual([
    expect.stringMatching(/^1\n[\s\S]*workspace was rebuilt/),
    'Edited greet.sh at line 1.',
  ]);
});
