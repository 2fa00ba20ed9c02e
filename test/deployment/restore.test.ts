import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, vi } from 'vitest';
import { Environment } from '../../src/config/environment.ts';
import { createLog } from '../../src/config/log.ts';
import { noProgress } from '../../src/local/progress.ts';
import { startBoth } from '../../src/roles/commands.ts';
import { embedServices, NO_ADDRESSES } from '../../src/roles/embedded.ts';
import { Lifetime } from '../../src/roles/lifetime.ts';
import { runRecover } from '../../src/roles/recover.ts';
import { removeFolder } from '../../src/workspace/folders.ts';
import { headOf, Scenario } from '../support/scenario.ts';
import { ask, built, MEND, run } from '../support/script.ts';
import { scratchFolder } from '../support/shared.ts';
import { apiAt, startSurroundings, testOn } from '../support/stack.ts';

const surroundings = new Lifetime();
afterAll(() => surroundings.close());
const stack = await startSurroundings(surroundings);
const test = testOn(stack);
const dataDir = stack.settings.PULLHAND_DATA_DIR;
const embedded = new Environment({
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
  const [file, time] = [join(scratchFolder(), 'backup.tar'), new Date().toISOString()];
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

async function waitsFor(s, question) {
  await s.says(question);
  return s.until('waiting');
}

async function expectFinished(s) {
  expect(await s.file(headOf(await s.pull()), 'log')).toBe('first\nsecond\n');
  expect([s.repo.pulls.length, s.said().length, s.model.of('build').length]).toEqual([1, 3, 6]);
}

// Two runs that each ask twice. The early backup has both at their first question, the late one at their second.
let [early, late, one, other, ids] = [];

beforeAll(async () => {
  const build = [run('echo first >> log'), ask('First?'), run('echo second >> log'), ask('Second?'), MEND, built()];
  [one, other] = [
    await Scenario.create(stack, { script: { build } }),
    await Scenario.create(stack, { script: { build } }),
  ];
  const advance = (words, question) =>
    whileUp(embedded, async () => {
      const runs = await Promise.all([one, other].map((s) => s.mention(words).then(() => waitsFor(s, question))));
      ids = runs.map(({ id }) => id);
    });
  await advance('please fix this', /First\?/);
  early = await backUp();
  await advance('yes', /Second\?/);
  late = await backUp();
});

test('a waiting run outlives the loss of everything but a backup', async () => {
  await wipeAndRestore({ postgres: late, temporal: late });
  await whileUp(embedded, async () => {
    await one.say('Yes.');
    await expectFinished(one);
  });
});

test("where Temporal's backup is the older, a run catches up and repeats nothing", async () => {
  await wipeAndRestore({ postgres: late, temporal: early });
  await withExternalServices(async (env) => {
    await expect(recover(env, 'yesterday')).rejects.toThrow(/TIME must/);
    await expect(recover(env, '2020-01-31 04:00:00 UTC')).rejects.toThrow(/is not from 2020.*Nothing was changed/);
    expect(await recover(env, late.time)).toContain(`${ids[1]} goes on`);
    await whileUp(env, async () => {
      await other.say('Yes.');
      await expectFinished(other);
    });
  });
});

test("where Postgres's is the older, a run ends and says how to try again", async () => {
  await wipeAndRestore({ postgres: early, temporal: late });
  await withExternalServices(async (env) => {
    expect(await recover(env, early.time)).toContainEqual(expect.stringMatching(`^${ids[0]} ends.*ahead of Postgres`));
    await whileUp(env, async () => {
      await one.until('failed');
      expect(one.said().at(-1)).toMatch(/gone from Temporal[\s\S]*retry/);
    });
  });
});
