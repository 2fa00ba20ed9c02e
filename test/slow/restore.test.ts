import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, describe, expect, vi } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { createLog } from '../../src/config/log.ts';
import { startBoth } from '../../src/roles/commands.ts';
import { temporalAt } from '../../src/roles/connections.ts';
import { embedServices, NO_ADDRESSES } from '../../src/roles/embedded.ts';
import { runRecover } from '../../src/roles/recover.ts';
import { removeFolder } from '../../src/system/folders.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { noProgress } from '../../src/system/progress.ts';
import { WorkflowSurvey } from '../../src/temporal/survey.ts';
import { headOf, Scenario } from '../support/scenario.ts';
import { ask, built, FIX_GREETING, judged, planned, put, run, step } from '../support/script.ts';
import { eventually, scratchFolder } from '../support/shared.ts';
import { apiAt, startStandIns, testOn } from '../support/stack.ts';

const standIns = new Lifetime();
afterAll(() => standIns.close());
const stack = await startStandIns(standIns);
const test = testOn(stack);
const dataDir = stack.settings.PULLHAND_DATA_DIR;
const embedded = new Env({
  PATH: process.env.PATH,
  HOME: process.env.HOME,
  ...stack.settings,
  ...NO_ADDRESSES,
});

async function within(work) {
  const lifetime = new Lifetime();
  try {
    return await work(lifetime);
  } finally {
    await lifetime.close();
  }
}

const whileUp = (env, work) =>
  within(async (lifetime) => {
    const { origin, db } = await startBoth(env, lifetime, noProgress, createLog(env));
    Object.assign(stack, { db, api: apiAt(origin) });
    stack.hub.webhookUrl = `${origin}/api/github/webhooks`;
    await work();
  });

/** The services run apart, and Pullhand knows only their addresses and has a disk of its own. */
const withExternalServices = (work) =>
  within(async (lifetime) => {
    const { addresses } = await embedServices(embedded, lifetime, noProgress);
    await work(embedded.with({ ...addresses, PULLHAND_DATA_DIR: scratchFolder() }));
  });

async function backUp() {
  const file = join(scratchFolder(), 'backup.tar');
  const time = new Date().toISOString();
  await execa('tar', ['-cf', file, '-C', dataDir, 'services']);
  return { file, time };
}

/** Valkey, mirrors and workspaces are not brought back. */
async function wipeAndRestore({ postgres, temporal }) {
  await removeFolder(dataDir);
  await execa('mkdir', ['-m', '711', dataDir]);
  await execa('tar', ['-xf', postgres.file, '-C', dataDir, 'services/layout.json', 'services/postgres']);
  await execa('tar', ['-xf', temporal.file, '-C', dataDir, 'services/temporal']);
}

async function recover(env, time) {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  await within((lifetime) => runRecover(env, time, lifetime, noProgress));
  const lines = log.mock.calls.map(([line]) => line);
  log.mockRestore();
  return lines;
}

const ASKS_TWICE = [
  run('echo first >> log'),
  ask('First?'),
  run('echo second >> log'),
  ask('Second?'),
  FIX_GREETING,
  built(),
];

/** Two tasks side by side. `right` asks once, and is answered only at the end. */
function twoTasks(left) {
  const replies = { left, right: [ask('Right?'), put('right', 'done'), built()] };
  return {
    plan: [planned(step('left'), step('right'))],
    build: ({ labels, messages }) => replies[labels.task][messages.filter(({ role }) => role === 'assistant').length],
    verify: judged('pass'),
  };
}

async function waitsWith(s, expected) {
  s.id = (await eventually('a run', async () => (await s.runs())[0])).id;
  const state = async () => {
    const { status, questions, tasks } = (await stack.api(`/v1/runs/${s.id}`)).body;
    const passed = tasks.filter((task) => task.status === 'passed').map((task) => task.id);
    return { status, asks: questions.map(({ text }) => text).sort(), passed };
  };
  await expect.poll(state).toEqual({ status: 'waiting', passed: [], ...expected });
}

let early;
let late;
let single;
let merging;
let asking;

beforeAll(async () => {
  const scripts = [{ build: ASKS_TWICE }, twoTasks([ask('First?'), FIX_GREETING, built()]), twoTasks(ASKS_TWICE)];
  [single, merging, asking] = await Promise.all(scripts.map((script) => Scenario.create(stack, { script })));
});

// Each of these builds on the one before, since starting the services is what takes the time.
describe('with a backup from before an answer, and one from after', () => {
  test('waiting runs outlive the loss of everything but a backup', async () => {
    await whileUp(embedded, async () => {
      for (const s of [single, merging, asking]) await s.mention();
      await waitsWith(single, { asks: ['First?'] });
      for (const s of [merging, asking]) await waitsWith(s, { asks: ['First?', 'Right?'] });
    });
    early = await backUp();
    await wipeAndRestore({ postgres: early, temporal: early });
    await whileUp(embedded, async () => {
      await Promise.all([single.say('Yes.'), merging.say('left: Yes.'), asking.say('left: Yes.')]);
      await waitsWith(single, { asks: ['Second?'] });
      await waitsWith(merging, { asks: ['Right?'], passed: ['left'] });
      await waitsWith(asking, { asks: ['Right?', 'Second?'] });
    });
    late = await backUp();
  });

  test("if Temporal's backup is older, runs catch up and repeat nothing, or end if they cannot", async () => {
    await wipeAndRestore({ postgres: late, temporal: early });
    await withExternalServices(async (env) => {
      await expect(recover(env, 'yesterday')).rejects.toThrow(/TIME must/);
      await expect(recover(env, '2020-01-31 04:00:00 UTC')).rejects.toThrow(/is not from 2020.*Nothing was changed/);
      expect(await recover(env, late.time)).toEqual(
        expect.arrayContaining([
          `${single.id} resumes`,
          `${merging.id} resumes`,
          expect.stringMatching(`^${asking.id} fails.*too far`),
        ]),
      );
      await whileUp(env, async () => {
        await Promise.all([single.say('Yes.'), merging.say('Yes.')]);
        expect(await single.file(headOf(await single.pull()), 'log')).toBe('first\nsecond\n');
        expect(await merging.changed(headOf(await merging.pull()))).toEqual(['greet.sh', 'right']);
        for (const s of [single, merging])
          expect([s.repo.pulls.length, s.said().length, s.model.of('build').length]).toEqual([1, 3, 6]);
        await asking.until('failed');
        expect(asking.said().at(-1)).toMatch(/no longer exists in Temporal[\s\S]*retry/);
      });
    });
  });

  test("if Postgres's backup is older, runs end, and so do their tasks", async () => {
    await wipeAndRestore({ postgres: early, temporal: late });
    await withExternalServices(async (env) => {
      const ahead = [single, merging, asking].map(({ id }) => expect.stringMatching(`^${id} fails.*ahead of Postgres`));
      expect(await recover(env, early.time)).toEqual(expect.arrayContaining(ahead));
      const survey = new WorkflowSurvey(temporalAt(env, env.text('TEMPORAL_ADDRESS')));
      await expect.poll(async () => (await survey.openRuns()).size).toBe(0);
      await survey.close();
    });
  });
});
